# Draws the tables that `paper` left in the current folder.
set terminal svg size 720,400 font "sans-serif,13" background "white" noenhanced
set datafile missing "-"
set border 3 linecolor "#555555"
set tics nomirror
set grid ytics linecolor "#dddddd" dashtype solid
set key outside right top Left reverse samplen 2
set style data linespoints
array colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"]
do for [i = 1:5] { set linetype i linecolor rgb colours[i] linewidth 2 pointtype 7 pointsize 0.6 }
set logscale y

set output "work_by_jobs.svg"
set title "IterativeKK(1): work per job settles as jobs are added"
set logscale x
set format x "1e%T"
set xlabel "jobs"
set ylabel "work per job"
plot [8e3:1.3e8] [1:200] for [i = 1:5] "work.dat" skip 1 \
  using 3:($1 == 2**i && $2 == 1 ? $4 : NaN) linetype i title sprintf("m = %d", 2**i)

set output "work_by_processes.svg"
set title "Work per job: IterativeKK at 1e8 jobs, plain KK at 1e5"
set logscale x 2
set format x "%g"
set xlabel "processes, m"
rows(e) = sprintf("< awk '$2 == %d && ($2 == 0 || $3 == 100000000)' work.dat", e)
plot [1.8:70] [1:5000] rows(0) using 1:4 linetype 2 title "KK", \
  rows(1) using 1:4 linetype 1 title "epsilon = 1", \
  rows(2) using 1:4 linetype 3 title "epsilon = 1/2", \
  rows(3) using 1:4 linetype 4 dashtype 2 pointtype 6 pointsize 1.2 title "epsilon = 1/3"

set output "losses.svg"
set title "IterativeKK(1): jobs lost of 1e7"
set ylabel "jobs lost"
plot [1.8:18] [5:5e4] "< awk '$2 == 1' losses.dat" using 1:6 with lines linecolor "#555555" \
  dashtype 2 title "m² log n log m", \
  "" using 1:4 linetype 2 title "m - 1 crashes", "" using 1:3 linetype 1 title "no crash"

set output "kills.svg"
set title "Jobs lost of 1e6 when f of 8 workers are killed"
unset logscale x
set xlabel "workers killed, f"
plot [0.8:7.2] [0.5:2e6] "kills.dat" skip 2 using 1:4 linetype 2 title "fixed split", \
  "" skip 2 using 1:3 linetype 3 title "IterativeKK(1)", \
  "" skip 2 using 1:2 linetype 1 title "dispatcher"
