"""A station that uses every block and column."""

FULL = """\
Station
Name,Mill Road
Voltage (kV),22
Frequency (Hz),50
Meter bus,S
Typical ZF (ohm),4
Line uncertainty (%),0
Source Z1 correction (%),-4.5
Line Z0 correction (%),12

Sources
Bus,R1 (ohm),X1 (ohm),R0 (ohm),X0 (ohm),Voltage (pu),Voltage angle (deg),Neutral (ohm),Coil (A),In service
Grid,1,10,2,20,1.03,,,,
F,0.5,5,,,,-3,isolated,,no

Conductors
Name,R1 (ohm/km),X1 (ohm/km),R0 (ohm/km),X0 (ohm/km),C1 (nF/km),C0 (nF/km),R0m (ohm/km),X0m (ohm/km)
Plain,0.2,0.4,0.5,1.6,,,,
Cable,0.1,0.12,0.7,0.3,300,300,,
Twin,0.1,0.4,0.4,1.3,,,0.15,0.9

Segments
Line,From,To,Length (km),Conductor,Phases,Status,Since,Until,Coupling,Positions
North,S,A,1,Cable,,,,,,
North,A2,B,2,Plain,,,,,,
North,B,C,1.5,Two,CA,,,,,
North,C,D,0.5,Two,C,,,,,
East 1,S,E,3,Twin,,,,,east,
East 2,E,S,3,Twin,,,,,east,
East 1,E,F,1,Plain,,,,,,
Tie,B,F,0,,,N/O,,,,
Tie,B,F,0,,,closed,2026-03-02,2026-03-09 14:00,,

Matrices
Conductor,Row,Column,R (ohm/km),X (ohm/km),C (nF/km)
Two,A,A,0.8,0.85,8
Two,A,C,0.13,0.29,-2
Two,C,C,0.82,0.84,7.5

Loads
Bus,P (kW),Q (kvar),Phases,Connection,Load model,Q model,Holds to (pu),Status
B,900,300,,grounded,constant power,,0.8,
D,50,10,C,,0.8,3,,
E,-400,0,,delta,,,,TRUE

Capacitors
Bus,Q (kvar),Phases,Connection,Status
B,600,,wye,out

Transformers
Name,HV bus,LV bus,Rating (MVA),HV (kV),LV (kV),Vector group,Z (%),LV neutral (ohm),Tap (pu),LV coil (ohm)
Main,Grid,S,40,110,22,Dyn11,12,,1.025,150

Regulators
Name,From,To,Phases,Tap A (steps),Tap B (steps),Tap C (steps),X (ohm)
R1,A,A2,,8,-4,0,0.01

Generators
Bus,Rating (MVA),X1 (pu),X2 (pu),Since
F,2,0.2,0.2,2025-01-01

Inverters
Bus,Rating (MVA),P (MW),Current limit (pu)
E,5,4,1.1

Landmarks
Line,Distance (km),Name,Latitude,Longitude
North,2,Pole 31,13.518,100.5

Buses
Bus,Latitude,Longitude
S,13.5,100.5
A,13°30'27"N,100 30 0 E

Routes
Line,Latitude,Longitude,Branch
North,13.5,100.5,1
North,13.527,100.5,1
North,13.527,100.5,2
North,13.527,100.51,2
"""
