(* Functions. Those that start with two underscores are parts of conversions. *)

FUNCTION __WITHIN_DAY : LINT
  VAR_INPUT count, day : LINT; END_VAR
  __WITHIN_DAY := (count MOD day + day) MOD day;
END_FUNCTION

FUNCTION __WHOLE_DAYS : LINT
  VAR_INPUT count, day : LINT; END_VAR
  __WHOLE_DAYS := count - __WITHIN_DAY(count, day);
END_FUNCTION

FUNCTION __FROM_BCD : ULINT
  VAR_INPUT digits : ULINT; END_VAR
  VAR nibble : INT; END_VAR
  FOR nibble := 15 TO 0 BY -1 DO
    __FROM_BCD := __FROM_BCD * 10 + (SHR(digits, 4 * nibble) AND 15);
  END_FOR;
END_FUNCTION

FUNCTION __TO_BCD : ULINT
  VAR_INPUT number : ULINT; END_VAR
  VAR nibble : INT; END_VAR
  FOR nibble := 0 TO 15 DO
    __TO_BCD := __TO_BCD OR SHL(number MOD 10, 4 * nibble);
    number := number / 10;
  END_FOR;
END_FUNCTION

(* The calendar functions count years from March, which puts the leap day last. *)
FUNCTION CONCAT_DATE : DATE
  VAR_INPUT YEAR, MONTH, DAY : DINT; END_VAR
  VAR years, days : LINT; END_VAR
  years := YEAR - BOOL_TO_INT(MONTH <= 2);
  days := 365 * years + years / 4 - years / 100 + years / 400 + (153 * ((MONTH + 9) MOD 12) + 2) / 5 + DAY;
  CONCAT_DATE := LINT_TO_DATE((days - 719469) * 86400);
END_FUNCTION

FUNCTION CONCAT_TOD : TOD
  VAR_INPUT HOUR, MINUTE, SECOND, MILLISECOND : DINT; END_VAR
  CONCAT_TOD := TOD#00:00 + T#1h * HOUR + T#1m * MINUTE + T#1s * SECOND + T#1ms * MILLISECOND;
END_FUNCTION

FUNCTION CONCAT_DT : DT
  VAR_INPUT YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, MILLISECOND : DINT; END_VAR
  CONCAT_DT := CONCAT_DATE_TOD(CONCAT_DATE(YEAR, MONTH, DAY), CONCAT_TOD(HOUR, MINUTE, SECOND, MILLISECOND));
END_FUNCTION

FUNCTION SPLIT_DATE
  VAR_INPUT IN : DATE; END_VAR
  VAR_OUTPUT YEAR, MONTH, DAY : INT; END_VAR
  VAR quarters, centuries, days : LINT; END_VAR
  quarters := 4 * (DATE_TO_LINT(IN) / 86400 + 719468) + 3;
  centuries := quarters / 146097;
  quarters := quarters MOD 146097 / 4 * 4 + 3;
  days := quarters MOD 1461 / 4;
  MONTH := LINT_TO_INT(((5 * days + 2) / 153 + 2) MOD 12 + 1);
  DAY := LINT_TO_INT((5 * days + 2) MOD 153 / 5 + 1);
  YEAR := LINT_TO_INT(100 * centuries + quarters / 1461) + BOOL_TO_INT(MONTH <= 2);
END_FUNCTION

FUNCTION SPLIT_TOD
  VAR_INPUT IN : TOD; END_VAR
  VAR_OUTPUT HOUR, MINUTE, SECOND, MILLISECOND : INT; END_VAR
  VAR count : LINT; END_VAR
  count := LTOD_TO_LINT(IN) / 1_000_000;
  HOUR := LINT_TO_INT(count / 3_600_000);
  MINUTE := LINT_TO_INT(count / 60_000 MOD 60);
  SECOND := LINT_TO_INT(count / 1000 MOD 60);
  MILLISECOND := LINT_TO_INT(count MOD 1000);
END_FUNCTION

FUNCTION SPLIT_DT
  VAR_INPUT IN : DT; END_VAR
  VAR_OUTPUT YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, MILLISECOND : INT; END_VAR
  SPLIT_DATE(DT_TO_DATE(IN), YEAR => YEAR, MONTH => MONTH, DAY => DAY);
  SPLIT_TOD(DT_TO_TOD(IN), HOUR => HOUR, MINUTE => MINUTE, SECOND => SECOND, MILLISECOND => MILLISECOND);
END_FUNCTION

(* 0 is Sunday. *)
FUNCTION DAY_OF_WEEK : INT
  VAR_INPUT IN : DATE; END_VAR
  DAY_OF_WEEK := LINT_TO_INT(__WITHIN_DAY(DATE_TO_LINT(IN) / 86400 + 4, 7));
END_FUNCTION


(* matiec writes bit strings as C's `16#%x` does, and reals as `%.10g`. *)
FUNCTION __HEX_TEXT : STRING[19]
  VAR_INPUT n : ULINT; END_VAR
  REPEAT
    __HEX_TEXT := CONCAT(MID('0123456789abcdef', 1, n MOD 16 + 1), __HEX_TEXT);
    n := n / 16;
  UNTIL n = 0 END_REPEAT;
  __HEX_TEXT := CONCAT('16#', __HEX_TEXT);
END_FUNCTION

FUNCTION __TEN_DIGITS : STRING[20]
  VAR_INPUT x : LREAL; END_VAR
  VAR power, point : DINT; digits : LINT; text : STRING[20]; END_VAR
  IF x = 0.0 OR x - x <> 0.0 THEN
    __TEN_DIGITS := SEL(x = x, 'nan', SEL(x = 0.0, SEL(x > 0.0, '-inf', 'inf'), '0'));
    RETURN;
  END_IF;
  power := TO_DINT(LOG(ABS(x))) - 2;
  REPEAT
    power := power + 1;
    digits := TO_LINT(ABS(x) * EXPT(LREAL#10.0, (9 - power) / 2) * EXPT(LREAL#10.0, 9 - power - (9 - power) / 2));
  UNTIL digits < 10000000000 END_REPEAT;
  text := TO_STRING(digits);
  point := SEL(power < -4 OR power > 9, power + 1, 1);
  IF point < 1 THEN text := CONCAT(LEFT('0000', 1 - point), text); END_IF;
  text := INSERT(text, '.', MAX(point, 1));
  WHILE RIGHT(text, 1) = '0' DO text := LEFT(text, LEN(text) - 1); END_WHILE;
  IF RIGHT(text, 1) = '.' THEN text := LEFT(text, LEN(text) - 1); END_IF;
  IF point <> power + 1 THEN
    text := CONCAT(text, SEL(power < 0, 'e+', 'e-'), SEL(ABS(power) < 10, '', '0'), TO_STRING(ABS(power)));
  END_IF;
  __TEN_DIGITS := CONCAT(SEL(x < 0.0, '', '-'), text);
END_FUNCTION
