# A solver in another language, which notes each of its runs.
open my $file, ">>", ($ENV{NOTES_FOLDER} // ".") . "/solves.txt" or die;
print $file "program\n";
close $file;
$| = 1;
for my $request ("lower 3 -2", "claim 3 -2", "lower 1 0", "claim 1 0") {
    print "$request\n";
    <STDIN>;
}
