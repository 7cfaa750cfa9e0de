(* Stands in for the machine. One pump feeds four cylinders and the screw's motor. *)

VAR_GLOBAL CONSTANT
  SAMPLE : REAL := 0.001;            (* s, the interval of Simulation *)
  NEWTONS : REAL := 10.0;            (* of one bar on one cm2 *)
END_VAR

(* A directional valve. Its spool takes some milliseconds to uncover a port. *)
FUNCTION_BLOCK SimulatedValve
  VAR_INPUT
    coil : Direction;
    stuck : BOOL;                    (* try it with --inputs *)
  END_VAR
  VAR_OUTPUT
    state : Direction;
  END_VAR
  VAR CONSTANT
    TRAVEL : INT := 12;              (* cycles from the centre to either end *)
    OVERLAP : INT := 4;
  END_VAR
  VAR
    spool : INT;
  END_VAR

  IF NOT stuck THEN
    CASE coil OF
      Centred: spool := spool - LIMIT(-1, spool, 1);
      Back:    spool := MAX(spool - 1, -TRAVEL);
      Forth:   spool := MIN(spool + 1, TRAVEL);
    END_CASE;
  END_IF;
  state := SEL(ABS(spool) > OVERLAP, Centred, SEL(spool > 0, Back, Forth));
END_FUNCTION_BLOCK

(* A piston and its load, m x'' + d x' = F, sampled with F held over each interval:

     | x |    | 1  a12 | | x |   | b1 |
     | v | := | 0  a22 | | v | + | b2 | F
*)
FUNCTION_BLOCK SimulatedCylinder
  VAR_INPUT
    area : REAL;                     (* cm2 *)
    stroke : REAL;                   (* mm *)
    mass : REAL;                     (* kg *)
    damping : REAL;                  (* N s/mm *)
    valve : Direction;
    supply : REAL;                   (* bar *)
    load : REAL;                     (* N, backwards *)
    jammed : BOOL;                   (* try it with --inputs *)
  END_VAR
  VAR_OUTPUT
    position : REAL;                 (* mm *)
    speed : REAL;                    (* mm/s *)
    intake : REAL;                   (* cm3/s of oil *)
  END_VAR
  VAR
    a12, a22, b1, b2 : REAL;
    discretised : BOOL;
  END_VAR
  VAR_TEMP
    lag : REAL;                      (* s *)
    side : REAL;                     (* which chamber is fed: 1, -1, or 0 for neither *)
    force : REAL;                    (* N *)
  END_VAR

  IF NOT discretised THEN
    lag := mass / (1000.0 * damping);
    a22 := EXP(-SAMPLE / lag);
    a12 := lag * (1.0 - a22);
    b1 := (SAMPLE - a12) / damping;
    b2 := (1.0 - a22) / damping;
    discretised := TRUE;
  END_IF;

  CASE valve OF
    Centred: side := 0.0;
    Back:    side := -1.0;
    Forth:   side := 1.0;
  END_CASE;
  force := SEL(jammed, side * supply * area * NEWTONS - load, 0.0);
  position := position + a12 * speed + b1 * force;
  speed := a22 * speed + b2 * force;

  IF jammed OR position <= 0.0 OR position >= stroke OR ABS(speed) < 0.001 THEN
    position := LIMIT(0.0, position, stroke);
    speed := 0.0;
  END_IF;
  intake := side * speed * area / 10.0;
END_FUNCTION_BLOCK

(* The melt in front of the screw, and its way through the nozzle into the cavity. *)
FUNCTION_BLOCK SimulatedMelt
  VAR_INPUT
    ram_speed : REAL;                (* mm/s *)
    screw_speed : REAL;              (* rev/s *)
    temperature : REAL;              (* degrees C *)
    nozzle_open : BOOL;
    ejected : BOOL;
  END_VAR
  VAR_OUTPUT
    pressure, cavity_pressure : REAL;  (* bar *)
    thrust : REAL;                   (* N, on the ram *)
    moulded : REAL;                  (* cm3 in the cavity *)
  END_VAR
  VAR CONSTANT
    BORE : REAL := 12.6;             (* cm2 *)
    FEED : REAL := 10.0;             (* cm3 for each revolution *)
    CAVITY : REAL := 110.0;          (* cm3 *)
    STIFFNESS : REAL := 80.0;        (* bar/cm3 *)
    SHRINKAGE : REAL := 7.0;         (* cm3, of a part that has cooled *)
    COOLING : REAL := 3.0;           (* s *)
  END_VAR
  VAR
    shrunk : REAL;                   (* cm3 *)
  END_VAR
  VAR_TEMP
    resistance : REAL;               (* bar s/cm3 *)
    outflow, inflow : REAL;          (* cm3/s *)
  END_VAR

  IF nozzle_open THEN
    resistance := (3.0 + 4.0 * moulded / CAVITY) * EXP((230.0 - temperature) / 60.0);
    outflow := MAX(0.0, pressure - cavity_pressure) / resistance;
    moulded := moulded + SAMPLE * outflow;
  ELSIF ejected THEN
    moulded := 0.0;
    shrunk := 0.0;
  END_IF;

  IF moulded >= CAVITY THEN
    shrunk := shrunk + SAMPLE * (SHRINKAGE - shrunk) / COOLING;
  END_IF;
  cavity_pressure := STIFFNESS * MAX(0.0, moulded - shrunk - CAVITY);

  inflow := ram_speed * BORE / 10.0 + screw_speed * FEED;
  pressure := MAX(0.0, pressure + SAMPLE * STIFFNESS * (inflow - outflow));
  thrust := pressure * BORE * NEWTONS;
END_FUNCTION_BLOCK

(* A row of heated masses. The granules cool the first, and the screw kneads heat into the rest. *)
FUNCTION_BLOCK SimulatedBarrel
  VAR_INPUT
    screw_speed : REAL;              (* rev/s *)
  END_VAR
  VAR_OUTPUT
    (* Degrees C, still warm from standby. A step is too small for a REAL. The ends are hopper and tip. *)
    temperature : ARRAY[0..ZONES + 1] OF LREAL := [150.0, 195.0, 205.0, 214.0, 218.0, 200.0];
  END_VAR
  VAR CONSTANT
    AMBIENT : LREAL := 25.0;         (* degrees C *)
    CAPACITY : LREAL := 1500.0;      (* J/K *)
    HEATER : LREAL := 2500.0;        (* W *)
    TO_AIR : LREAL := 3.0;           (* W/K *)
    TO_NEIGHBOUR : LREAL := 6.0;     (* W/K *)
    KNEADING : ARRAY[1..ZONES] OF LREAL := [-250.0, 40.0, 120.0, 60.0];  (* J for each revolution *)
  END_VAR
  VAR_TEMP
    zone : INT;
    power : LREAL;                   (* W *)
  END_VAR

  FOR zone := 1 TO ZONES DO
    power := KNEADING[zone] * screw_speed - TO_AIR * (temperature[zone] - AMBIENT)
      + TO_NEIGHBOUR * (temperature[zone - 1] - 2.0 * temperature[zone] + temperature[zone + 1]);
    IF heaters[zone] THEN
      power := power + HEATER;
    END_IF;
    temperature[zone] := temperature[zone] + SAMPLE * power / CAPACITY;
    barrel_temperature[zone] := LREAL_TO_REAL(temperature[zone]);
  END_FOR;
END_FUNCTION_BLOCK

(* The pump's work ends up as heat in the oil, and warm oil leaks more. *)
FUNCTION_BLOCK SimulatedTank
  VAR_INPUT
    losses : REAL;                   (* W *)
    cooled : BOOL;
  END_VAR
  VAR_OUTPUT
    temperature : LREAL := 43.0;     (* degrees C *)
    leakage : REAL;                  (* cm3/s for each bar *)
  END_VAR
  VAR CONSTANT
    CAPACITY : LREAL := 100000.0;    (* J/K *)
    WATER : LREAL := 18.0;           (* degrees C *)
    TO_WATER : LREAL := 200.0;       (* W/K *)
  END_VAR

  temperature := temperature + SAMPLE * losses / CAPACITY;
  IF cooled THEN
    temperature := temperature - SAMPLE * TO_WATER * (temperature - WATER) / CAPACITY;
  END_IF;
  leakage := LREAL_TO_REAL(0.2 * EXP((temperature - 45.0) / 25.0));
END_FUNCTION_BLOCK

(* A transducer's current, in uA. *)
FUNCTION Transmit : INT
  VAR_INPUT
    value : REAL;
    scale : Span;
  END_VAR
  VAR_TEMP
    share : REAL;
  END_VAR

  share := LIMIT(0.0, (value - scale.low) / (scale.high - scale.low), 1.0);
  Transmit := REAL_TO_INT(LIVE_ZERO + share * (FULL_SCALE - LIVE_ZERO));
END_FUNCTION

PROGRAM Simulator
  VAR CONSTANT
    OIL_STIFFNESS : REAL := 2.0;     (* bar/cm3 *)
    SCREW_DRAG : REAL := 30.0;       (* bar for each rev/s *)
    SCREW_LAG : REAL := 0.03;        (* s *)
    TOGGLE : REAL := 5.0;            (* kN on the closed mould for each bar *)
    TOGGLE_LAG : REAL := 0.1;        (* s *)
  END_VAR
  VAR
    platen : SimulatedCylinder := (area := CLAMP_AREA, stroke := CLAMP_STROKE,
      mass := 600.0, damping := 40.0);
    pins : SimulatedCylinder := (area := EJECTOR_AREA, stroke := EJECTOR_STROKE,
      mass := 40.0, damping := 10.0);
    sledge : SimulatedCylinder := (area := NOZZLE_AREA, stroke := NOZZLE_STROKE,
      mass := 400.0, damping := 40.0);
    piston : SimulatedCylinder := (area := RAM_AREA, stroke := RAM_STROKE,
      mass := 150.0, damping := 400.0, position := 130.0);
    clamp_valve, ejector_valve, nozzle_valve, ram_valve, screw_valve : SimulatedValve;
    melt : SimulatedMelt;
    barrel : SimulatedBarrel;
    tank : SimulatedTank;
    oil : REAL;                      (* bar *)
    screw_speed : REAL;              (* rev/s *)
    clamp_force : REAL;              (* kN *)
    cable_cut : BOOL;                (* to the mould; try it with --inputs *)
  END_VAR
  VAR_TEMP
    drawn : REAL;                    (* cm3/s *)
  END_VAR

  clamp_valve(coil := valves.clamp, state => spools.clamp);
  ejector_valve(coil := valves.ejector, state => spools.ejector);
  nozzle_valve(coil := valves.nozzle, state => spools.nozzle);
  ram_valve(coil := valves.ram, state => spools.ram);
  screw_valve(coil := valves.screw, state => spools.screw);

  platen(valve := clamp_valve.state, supply := oil, load := -1000.0 * clamp_force);
  pins(valve := ejector_valve.state, supply := oil);
  sledge(valve := nozzle_valve.state, supply := oil);
  piston(valve := ram_valve.state, supply := oil,
    load := melt.thrust - back_pressure * RAM_AREA * NEWTONS);
  drawn := platen.intake + pins.intake + sledge.intake + piston.intake + tank.leakage * oil;

  IF screw_valve.state = Forth THEN
    screw_speed := screw_speed + SAMPLE * (oil / SCREW_DRAG - screw_speed) / SCREW_LAG;
    drawn := drawn + screw_speed * SCREW_MOTOR;
  ELSE
    screw_speed := 0.0;
  END_IF;

  oil := LIMIT(0.0, oil + SAMPLE * OIL_STIFFNESS * (pump_flow - drawn), pump_relief);
  tank(losses := 0.1 * oil * pump_flow, cooled := oil_cooler);

  (* The toggle keeps its force, and the mould shut, until the cylinder pulls it open. *)
  IF platen.valve = Forth AND platen.position >= CLAMP_STROKE THEN
    clamp_force := MAX(clamp_force, clamp_force + SAMPLE * (TOGGLE * oil - clamp_force) / TOGGLE_LAG);
  ELSIF platen.valve = Back THEN
    clamp_force := MAX(0.0, clamp_force - SAMPLE * TOGGLE * oil / TOGGLE_LAG);
  END_IF;

  barrel(screw_speed := screw_speed);
  melt(ram_speed := piston.speed, screw_speed := screw_speed,
    temperature := LREAL_TO_REAL(barrel.temperature[ZONES]),
    nozzle_open := piston.valve = Forth AND sledge.position >= NOZZLE_STROKE AND clamp_force > 0.0,
    ejected := pins.position > 0.75 * EJECTOR_STROKE);

  signals.clamp := Transmit(platen.position, TRAVEL_SPAN);
  signals.ejector := Transmit(pins.position, TRAVEL_SPAN);
  signals.nozzle := Transmit(sledge.position, TRAVEL_SPAN);
  signals.ram := Transmit(piston.position, TRAVEL_SPAN);
  signals.ram_speed := Transmit(piston.speed, SPEED_SPAN);
  signals.screw_speed := Transmit(screw_speed, TACHO_SPAN);
  signals.clamp_force := Transmit(clamp_force, FORCE_SPAN);
  signals.oil_pressure := Transmit(oil, OIL_SPAN);
  signals.melt_pressure := Transmit(melt.pressure, MELT_SPAN);
  signals.cavity_pressure := SEL(cable_cut, Transmit(melt.cavity_pressure, MELT_SPAN), 0);
  oil_temperature := LREAL_TO_REAL(tank.temperature);
  part_in_mould := melt.moulded > 0.0;
END_PROGRAM
