# Draws $rates, whose columns are: name, label, 1 for atmost, median, lowest, highest.
set terminal svg size 820,640 font "sans-serif,13" background "white" noenhanced
set title "Empty jobs a second: median and range (atmost in blue)"
set border 1 linecolor "#555555"
set logscale x
set xrange [*<100:1e10]
set xtics nomirror ("100" 1e2, "1,000" 1e3, "10,000" 1e4, "100,000" 1e5, "1 M" 1e6, \
                    "10 M" 1e7, "100 M" 1e8, "1,000 M" 1e9)
set yrange [|$rates|:-1]
set ytics scale 0
set grid xtics ytics linecolor "#e8e8e8" dashtype solid
unset key
plot $rates using 4:0:5:6:($3 == 1 ? 0x0072b2 : 0x777777):ytic(1) with xerrorbars \
       linecolor rgb variable linewidth 1.5 pointtype 7 pointsize 0.7, \
     $rates using 6:0:2 with labels left offset 1,0
