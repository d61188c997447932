# `i` rises and never falls.
.inputs i
.outputs o
.graph
p i+
i+ o+
.marking {p}
.end
