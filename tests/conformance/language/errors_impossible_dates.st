(* A date or time literal must name a real day and hour. *)
PROGRAM Main
  VAR d : DATE; t : TOD; END_VAR
  d := D#2027-02-29; (*@ error *)
  d := D#2027-13-01; (*@ error *)
  t := TOD#25:00:00; (*@ error *)
  t := TOD#10:61:00; (*@ error *)
END_PROGRAM
