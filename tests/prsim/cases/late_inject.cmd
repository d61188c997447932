channel e1ofN 3 L
channel eMx1of2 2 M
set Reset 1
cycle
injectfile L late_inject.in
injectfile M late_inject.in
watchall
set Reset 0
cycle
get L.d[0]
get L.d[2]
