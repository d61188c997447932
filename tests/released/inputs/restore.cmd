chk-restore stored/checkpoint.json
vcd run.vcd
advance 5000
