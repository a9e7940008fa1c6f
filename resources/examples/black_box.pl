# The problem of black_box.py as a program. Usage: perl black_box.pl upper|lower X Y
use strict;
use warnings;

my ($level, $x, $y) = @ARGV;
my @values = $level eq "upper" ? ($x**2 + $y**2) : (($x + $y - 1)**2, -$y);
print join(" ", map { sprintf "%.17g", $_ } @values), "\n";
