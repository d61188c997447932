mode reset
set Reset 1
cycle
mode run
vcd run.vcd
set Reset 0
random 1 99
random_excl on
advance 5000
