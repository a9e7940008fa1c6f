# The black box of box.py as a command.
my ($level, $x, $y) = @ARGV;
open my $file, ">>", ($ENV{NOTES_FOLDER} // ".") . "/calls.txt" or die;
printf $file "command %s %.17g %.17g\n", $level, $x, $y;
close $file;
select undef, undef, undef, 0.011;
printf "%.17g\n", $level eq "upper" ? $x * $x + $y * $y : ($x + $y - 1) * ($x + $y - 1);
