(* The clock and the control blocks that the standard gives as examples, and OpenPLC projects use. *)

FUNCTION __SECONDS : REAL
  VAR_INPUT duration : LTIME; END_VAR
  __SECONDS := LREAL_TO_REAL(LTIME_TO_LREAL(duration) / 1.0E9);
END_FUNCTION

(* A rising edge at IN sets the clock to PDT. Until then it counts from 1970. *)
FUNCTION_BLOCK RTC
  VAR_INPUT IN : BOOL; PDT : DT; END_VAR
  VAR_OUTPUT Q : BOOL; CDT : DT; END_VAR
  VAR at_start : LDT; END_VAR
  IF IN AND NOT Q THEN at_start := PDT - __RELEASE_LTIME(); END_IF;
  Q := IN;
  CDT := LDT_TO_DT(at_start + __RELEASE_LTIME());
END_FUNCTION_BLOCK

FUNCTION_BLOCK HYSTERESIS
  VAR_INPUT XIN1, XIN2, EPS : REAL; END_VAR
  VAR_OUTPUT Q : BOOL; END_VAR
  Q := SEL(Q, XIN1 > XIN2 + EPS, NOT (XIN1 < XIN2 - EPS));
END_FUNCTION_BLOCK

FUNCTION_BLOCK INTEGRAL
  VAR_INPUT RUN, R1 : BOOL; XIN, X0 : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; XOUT : REAL; END_VAR
  XOUT := SEL(R1, SEL(RUN, XOUT, XOUT + XIN * __SECONDS(CYCLE)), X0);
  Q := NOT R1;
END_FUNCTION_BLOCK

(* The slope of a line fitted to the last four samples. *)
FUNCTION_BLOCK DERIVATIVE
  VAR_INPUT RUN : BOOL; XIN : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR ago : ARRAY[1..3] OF REAL; END_VAR
  XOUT := SEL(RUN, 0.0, (3.0 * (XIN - ago[3]) + ago[1] - ago[2]) / (10.0 * __SECONDS(CYCLE)));
  ago[3] := SEL(RUN, XIN, ago[2]);
  ago[2] := SEL(RUN, XIN, ago[1]);
  ago[1] := XIN;
END_FUNCTION_BLOCK

(* The error is PV - SP. In manual mode the integral is preset so that the output follows X0. *)
FUNCTION_BLOCK PID
  VAR_INPUT AUTO : BOOL; PV, SP, X0, KP, TR, TD : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR area : INTEGRAL; slope : DERIVATIVE; END_VAR
  VAR_TEMP deviation : REAL; END_VAR
  deviation := PV - SP;
  area(RUN := AUTO, R1 := NOT AUTO, XIN := deviation, X0 := TR * (X0 - deviation), CYCLE := CYCLE);
  slope(RUN := AUTO, XIN := deviation, CYCLE := CYCLE);
  XOUT := KP * (deviation + area.XOUT / TR + slope.XOUT * TD);
END_FUNCTION_BLOCK

(* Follows X0 until RUN, then moves to X1 within TR. *)
FUNCTION_BLOCK RAMP
  VAR_INPUT RUN : BOOL; X0, X1 : REAL; TR, CYCLE : TIME; END_VAR
  VAR_OUTPUT BUSY : BOOL; XOUT : REAL; END_VAR
  VAR origin : REAL; elapsed : TIME; END_VAR
  BUSY := RUN AND elapsed < TR;
  IF BUSY THEN
    XOUT := origin + (X1 - origin) * __SECONDS(elapsed) / __SECONDS(TR);
    elapsed := elapsed + CYCLE;
  ELSIF RUN THEN
    XOUT := X1;
  ELSE
    XOUT := X0;
    origin := X0;
    elapsed := T#0s;
  END_IF;
END_FUNCTION_BLOCK
