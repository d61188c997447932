# Answers each request on the left after two whole handshakes on the right.
.model duplicate
.inputs li ri
.outputs lo ro
.graph
li+ ro+
ro+ ri+
ri+ ro-
ro- ri-
ri- ro+/1
ro+/1 ri+/1
ri+/1 lo+
lo+ li-
li- ro-/1
ro-/1 ri-/1
ri-/1 lo-
lo- li+
.marking {<lo-,li+>}
.end
