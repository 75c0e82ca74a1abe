\ diopt model, format 1
\ x_i_from_j_k is 1 where the parents of node i are j and k.
\ objective = 0.714782954676 - cost / 351437.056388
\ node 0: 'rain'
\ node 1: 'soil'
\ node 2: 'river'
\ node 3: 'lake'
\* diopt *\
Minimize
OBJ: 91121.6516675 x_1_from + 90954.2887568 x_1_from_2
 + 91094.9539872 x_1_from_3 + 100000 x_2_from + 97329.4110663 x_2_from_0
 + 99881.123603 x_2_from_3 + 60079.5658802 x_3_from + 60014.0479965 x_3_from_0
 + 51273.3423256 x_3_from_1
Subject To
bare_0: root_0 + x_0_from_1 + x_0_from_2 + x_0_from_3 = 1
bare_1: root_1 + x_1_from_0 + x_1_from_2 + x_1_from_3 = 1
bare_2: root_2 + x_2_from_0 + x_2_from_1 + x_2_from_3 = 1
bare_3: root_3 + x_3_from_0 + x_3_from_1 + x_3_from_2 = 1
carry_0_1: flow_0_1 - 3 x_1_from_0 <= 0
carry_0_2: flow_0_2 - 3 x_2_from_0 <= 0
carry_0_3: flow_0_3 - 3 x_3_from_0 <= 0
carry_1_0: flow_1_0 - 3 x_0_from_1 <= 0
carry_1_2: flow_1_2 - 3 x_2_from_1 <= 0
carry_1_3: flow_1_3 - 3 x_3_from_1 <= 0
carry_2_0: flow_2_0 - 3 x_0_from_2 <= 0
carry_2_1: flow_2_1 - 3 x_1_from_2 <= 0
carry_2_3: flow_2_3 - 3 x_3_from_2 <= 0
carry_3_0: flow_3_0 - 3 x_0_from_3 <= 0
carry_3_1: flow_3_1 - 3 x_1_from_3 <= 0
carry_3_2: flow_3_2 - 3 x_2_from_3 <= 0
keep_0: - flow_0_1 - flow_0_2 - flow_0_3 + flow_1_0 + flow_2_0 + flow_3_0
 + 4 root_0 = 1
keep_1: flow_0_1 - flow_1_0 - flow_1_2 - flow_1_3 + flow_2_1 + flow_3_1
 + 4 root_1 = 1
keep_2: flow_0_2 + flow_1_2 - flow_2_0 - flow_2_1 - flow_2_3 + flow_3_2
 + 4 root_2 = 1
keep_3: flow_0_3 + flow_1_3 + flow_2_3 - flow_3_0 - flow_3_1 - flow_3_2
 + 4 root_3 = 1
one_root: root_0 + root_1 + root_2 + root_3 = 1
one_set_0: x_0_from + x_0_from_1 + x_0_from_2 + x_0_from_3 = 1
one_set_1: x_1_from + x_1_from_0 + x_1_from_2 + x_1_from_3 = 1
one_set_2: x_2_from + x_2_from_0 + x_2_from_1 + x_2_from_3 = 1
one_set_3: x_3_from + x_3_from_0 + x_3_from_1 + x_3_from_2 = 1
Bounds
 flow_0_1 <= 3
 flow_0_2 <= 3
 flow_0_3 <= 3
 flow_1_0 <= 3
 flow_1_2 <= 3
 flow_1_3 <= 3
 flow_2_0 <= 3
 flow_2_1 <= 3
 flow_2_3 <= 3
 flow_3_0 <= 3
 flow_3_1 <= 3
 flow_3_2 <= 3
Binaries
root_0
root_1
root_2
root_3
x_0_from
x_0_from_1
x_0_from_2
x_0_from_3
x_1_from
x_1_from_0
x_1_from_2
x_1_from_3
x_2_from
x_2_from_0
x_2_from_1
x_2_from_3
x_3_from
x_3_from_0
x_3_from_1
x_3_from_2
End
