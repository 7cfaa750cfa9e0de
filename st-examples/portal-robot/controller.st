(* Controls the robot: a chart gives orders, and a block for each axis carries them out. *)

TYPE
  Target : (Start, Reference, End);
  AxisState : (Moving, Arrived, TimedOut);
END_TYPE

FUNCTION_BLOCK AxisControl
  VAR_INPUT
    goal : Target;
  END_VAR
  VAR_IN_OUT
    sensor : AxisSensors;
    motor : AxisMotor;
  END_VAR
  VAR_OUTPUT
    state : AxisState;
  END_VAR
  VAR
    last_goal : Target;
    there : BOOL;
    timeout : TON;
  END_VAR

  IF goal <> last_goal AND state = Arrived THEN
    state := Moving;
  END_IF;
  last_goal := goal;

  IF state = Moving THEN
    CASE goal OF
      Start:     there := sensor.at_start;
      Reference: there := sensor.at_reference;
      End:       there := sensor.at_end;
    END_CASE;
    IF there THEN
      state := Arrived;
    ELSIF timeout.Q THEN
      state := TimedOut;
      TRACE_MARK('axis timeout');
    END_IF;
  END_IF;
  timeout(IN := state = Moving, PT := T#5s);

  (* The reference is always approached from the start. *)
  motor.back := state = Moving AND goal = Start;
  motor.forth := state = Moving AND goal <> Start;
END_FUNCTION_BLOCK

PROGRAM Controller
  VAR_EXTERNAL
    sensors : MachineSensors;
    actuators : MachineActuators;
  END_VAR
  VAR
    parts : DINT;      (* delivered to the store *)
    stopped : BOOL;    (* an axis did not arrive in time *)
    place : Target;    (* for x and y *)
    height : Target;
    x, y, z : AxisControl;
    arrived : BOOL;
  END_VAR

  INITIAL_STEP PowerOn: END_STEP
  TRANSITION FROM PowerOn TO (Supervise, Rise) := TRUE; END_TRANSITION

  (* One branch drives the axes until one of them fails. *)
  STEP Supervise: DriveAxes(N); END_STEP
  TRANSITION FROM Supervise TO Halted
    := x.state = TimedOut OR y.state = TimedOut OR z.state = TimedOut;
  END_TRANSITION
  STEP Halted: StopMotors(P); stopped(N); END_STEP

  (* The other is the work cycle. *)
  STEP Rise: Up(P); END_STEP
  TRANSITION FROM Rise TO ToPickUp := arrived; END_TRANSITION
  STEP ToPickUp: GoToPickUp(P); END_STEP
  TRANSITION FROM ToPickUp TO Fetch := arrived AND sensors.part_waiting; END_TRANSITION
  STEP Fetch: Down(P); END_STEP
  TRANSITION FROM Fetch TO Lift := arrived; END_TRANSITION
  STEP Lift: actuators.grip(S); Up(P); END_STEP
  TRANSITION FROM Lift TO ToBench := arrived; END_TRANSITION
  STEP ToBench: GoToBench(P); END_STEP
  TRANSITION FROM ToBench TO Lower := arrived; END_TRANSITION
  STEP Lower: Down(P); END_STEP
  TRANSITION FROM Lower TO AwaitWorker := arrived; END_TRANSITION
  STEP AwaitWorker: actuators.grip(R); END_STEP
  TRANSITION FROM AwaitWorker TO LiftFinished := sensors.part_finished; END_TRANSITION
  STEP LiftFinished: actuators.grip(S); Up(P); END_STEP
  TRANSITION FROM LiftFinished TO ToStore := arrived; END_TRANSITION
  STEP ToStore: GoToStore(P); END_STEP
  TRANSITION FROM ToStore TO Deposit := arrived; END_TRANSITION
  STEP Deposit: Down(P); END_STEP
  TRANSITION FROM Deposit TO Release := arrived; END_TRANSITION
  STEP Release: actuators.grip(R); CountPart(P); END_STEP
  TRANSITION FROM Release TO Rise := Release.T >= T#200ms; END_TRANSITION

  ACTION Up: height := End; END_ACTION
  ACTION Down: height := Start; END_ACTION
  ACTION GoToPickUp: place := Start; END_ACTION
  ACTION GoToBench: place := Reference; END_ACTION
  ACTION GoToStore: place := End; END_ACTION

  ACTION CountPart:
    parts := parts + 1;
    TRACE_MARK('part delivered');
  END_ACTION

  ACTION DriveAxes:
    x(goal := place, sensor := sensors.x, motor := actuators.x);
    y(goal := place, sensor := sensors.y, motor := actuators.y);
    z(goal := height, sensor := sensors.z, motor := actuators.z);
    arrived := x.state = Arrived AND y.state = Arrived AND z.state = Arrived;
  END_ACTION

  ACTION StopMotors:
    actuators.x.back := FALSE; actuators.x.forth := FALSE;
    actuators.y.back := FALSE; actuators.y.forth := FALSE;
    actuators.z.back := FALSE; actuators.z.forth := FALSE;
  END_ACTION
END_PROGRAM
