(* Timers of <TYPE>. They see the cycle's release time, so they do not jitter. Once a timer has run
   out it stops reading the time, so a 32-bit clock may wrap around. *)

FUNCTION_BLOCK <PREFIX>TON<SUFFIX>
  VAR_INPUT IN : BOOL; PT : <TYPE>; END_VAR
  VAR_OUTPUT Q : BOOL; ET : <TYPE>; END_VAR
  VAR was_on : BOOL; start : <TYPE>; END_VAR
  IF NOT IN THEN
    Q := FALSE;
    ET := T#0s;
  ELSIF NOT Q THEN
    IF NOT was_on THEN start := __RELEASE_<TYPE>(); END_IF;
    ET := MIN(__RELEASE_<TYPE>() - start, PT);
    Q := ET >= PT<AND_STARTED_EARLIER>;
  END_IF;
  was_on := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK <PREFIX>TOF<SUFFIX>
  VAR_INPUT IN : BOOL; PT : <TYPE>; END_VAR
  VAR_OUTPUT Q : BOOL; ET : <TYPE>; END_VAR
  VAR was_on : BOOL; start : <TYPE>; END_VAR
  IF IN THEN
    Q := TRUE;
    ET := T#0s;
  ELSIF Q THEN
    IF was_on THEN start := __RELEASE_<TYPE>(); END_IF;
    ET := MIN(__RELEASE_<TYPE>() - start, PT);
    Q := ET < PT<OR_JUST_STOPPED>;
  END_IF;
  was_on := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK <PREFIX>TP<SUFFIX>
  VAR_INPUT IN : BOOL; PT : <TYPE>; END_VAR
  VAR_OUTPUT Q : BOOL; ET : <TYPE>; END_VAR
  VAR was_on : BOOL; start : <TYPE>; END_VAR
  IF IN AND NOT was_on AND NOT Q THEN
    start := __RELEASE_<TYPE>();
    ET := T#0s;
    Q := <PULSE_BEGINS>;
  ELSIF Q THEN
    ET := MIN(__RELEASE_<TYPE>() - start, PT);
    Q := ET < PT;
  END_IF;
  IF NOT (Q OR IN) THEN ET := T#0s; END_IF;
  was_on := IN;
END_FUNCTION_BLOCK

