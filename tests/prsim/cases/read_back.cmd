channel eMx1of4 16 C
channel eMx1of4 16 D
injectfile C read_back.in
dumpfile C read_back.dump
set Reset 1
cycle
set Reset 0
cycle
# The first fall of an enable may find its channel neutral.
set C.e 0
cycle
define pass (lambda (e) (begin (set e 1) (cycle) (set e 0) (cycle)))
pass C.e
pass C.e
injectfile D read_back.dump
expectfile D read_back.exp
pass C.e
pass D.e
pass D.e
pass D.e
