(* Stands in for the machine. *)

FUNCTION_BLOCK SimulatedAxis
  VAR_INPUT
    back, forth : BOOL;
    reference : INT := -1;  (* where the reference sensor is, if there is one *)
    blocked : BOOL;         (* try it with --inputs *)
  END_VAR
  VAR_OUTPUT
    at_start, at_end, at_reference : BOOL;
  END_VAR
  VAR CONSTANT
    LENGTH : INT := 500;
    SPEED : INT := 2;       (* for each cycle *)
  END_VAR
  VAR
    position : INT := 250;
  END_VAR

  IF back <> forth AND NOT blocked THEN
    position := LIMIT(0, position + SEL(forth, -SPEED, SPEED), LENGTH);
  END_IF;
  at_start := position = 0;
  at_end := position = LENGTH;
  at_reference := position = reference;
END_FUNCTION_BLOCK

PROGRAM Simulator
  VAR_EXTERNAL
    sensors : MachineSensors;
    actuators : MachineActuators;
  END_VAR
  VAR
    x : SimulatedAxis := (reference := 350);
    y : SimulatedAxis := (reference := 200);
    z : SimulatedAxis;
    gripped : R_TRIG;
    released : F_TRIG;
    on_bench : BOOL;
    supplier, worker : TON;
  END_VAR

  x(back := actuators.x.back, forth := actuators.x.forth,
    at_start => sensors.x.at_start, at_end => sensors.x.at_end,
    at_reference => sensors.x.at_reference);
  y(back := actuators.y.back, forth := actuators.y.forth,
    at_start => sensors.y.at_start, at_end => sensors.y.at_end,
    at_reference => sensors.y.at_reference);
  z(back := actuators.z.back, forth := actuators.z.forth,
    at_start => sensors.z.at_start, at_end => sensors.z.at_end);

  gripped(CLK := actuators.grip);
  released(CLK := actuators.grip);
  IF gripped.Q THEN
    on_bench := FALSE;
  ELSIF released.Q AND z.at_start AND NOT x.at_end THEN
    on_bench := TRUE;
  END_IF;

  (* A new part arrives two seconds after the last was taken. Working on one takes a second. *)
  supplier(IN := NOT (gripped.Q AND x.at_start), PT := T#2s, Q => sensors.part_waiting);
  worker(IN := on_bench, PT := T#1s, Q => sensors.part_finished);
END_PROGRAM
