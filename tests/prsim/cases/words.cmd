echo (/ 40 2) (/ 7 2) (/ 40.0 2) (/ -40 2) (number->string (/ 4 2))
echo 0b10 +3 +1.5 x(0) a(b(c))d
set a 0b1
advance 1.5
get a
advance 10.9
get x(0)
advance (/ 40 2)
get x(0)
random 5 6 extra
random_seed 1.5 extra
random_excl off extra
norandom extra
rand_init extra
status 1 a extra
system "echo 'reset completed'"
system "echo -n two   words"
echo (system "echo")
load-scm "default.scm"
