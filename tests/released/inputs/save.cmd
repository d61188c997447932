mode reset
set Reset 1
cycle
mode run
set Reset 0
random_seed 5
random 1 99
advance 700
chk-save stored/checkpoint.json
