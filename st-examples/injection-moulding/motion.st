(* What the movement controllers have in common. *)

(* The oil, in cm3/s, that moves a piston as fast as it may go and still brake in time. It depends on the
   distance and not on the time, so a late cycle does not add up to an error. *)
FUNCTION ApproachFlow : REAL
  VAR_INPUT
    distance : REAL;                 (* mm *)
    top_speed : REAL;                (* mm/s *)
    area : REAL;                     (* cm2 *)
  END_VAR
  VAR CONSTANT
    BRAKING : REAL := 500.0;         (* mm/s2 *)
    CREEP : REAL := 20.0;            (* mm/s *)
  END_VAR

  ApproachFlow := LIMIT(CREEP, SQRT(2.0 * BRAKING * MAX(0.0, distance)), top_speed) * area / 10.0;
END_FUNCTION

FUNCTION ReleasePump
  VAR_IN_OUT
    claim : Demand;
  END_VAR

  claim.direction := Centred;
  claim.flow := 0.0;
  claim.pressure := 0.0;
END_FUNCTION
