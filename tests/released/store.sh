# Has the program $1 write the files of stored/, which later releases must go on opening.
# It runs in this folder, as a step of recording; docs/testing.md has the command.
set -u
program=$1

# store NAME CODE ARGUMENT...: keeps the standard output of a command that must exit with CODE.
store() {
    name=$1
    code=$2
    shift 2
    "$program" "$@" > "stored/$name"
    [ $? = "$code" ] || exit 1
}

# Findings, for `qdi sim --replay`.
store check-rules.json 1 check circuits/faulty/no_arbiter.prs --format json
store check-env.json 1 check circuits/tutorial/hasty.qdi --format json
store check-cells.json 1 check circuits/faulty/orphan.qdi --format json
store sim-seed.json 1 sim circuits/faulty/input_inverter.prs --seed 3 --runs 2 --format json

# Shards, for `qdi report`.
for shard in 1 2; do
    store check-shard-$shard.json $((shard - 1)) check circuits/buffer.prs circuits/faulty/no_arbiter.prs \
        circuits/mutex.prs --shard $shard/2 --format json
    store sim-shard-$shard.json 0 sim circuits/buffer.prs --runs 4 --events 200 --shard $shard/2 --format json
done

# Flat rules with channels, with arbiters and in CMOS form, for seeded runs that are longer than the examples'.
store adder.prs 0 synth circuits/ripple_adder.qdi --top 'ripple_adder<2>' --timeout 0
store arbiters.prs 0 synth circuits/mutex_ring.qdi --closed --timeout 0
store fifo.prs 0 synth circuits/fifo.qdi --top 'fifo<4,2>' --cmos --timeout 0

# A checkpoint in the middle of a run, for `chk-restore`.
"$program" prsim circuits/muller_pipeline.prs < inputs/save.cmd
