# A nested compass search in Perl. It asks for each evaluation on standard output, and reads the
# answer on standard input. Usage: perl compass.pl SEED BUDGET_LOWER
use strict;
use warnings;

my ($seed, $budget_lower) = @ARGV;
srand($seed + 1);
$| = 1;    # Send each line at once.

sub ask {
    my ($word, @numbers) = @_;
    print join(" ", $word, map { sprintf "%.17g", $_ } @numbers), "\n";
    my $answer = <STDIN>;
    exit 0 if !defined $answer or $answer =~ /^stop/;
    return split " ", $answer;
}

# An objective with a large penalty on its constraints.
sub merit {
    my ($value, @constraints) = @_;
    $value += $_ > 0 ? 1e6 * (1 + $_) : 0 for @constraints;
    return $value;
}

sub compass {
    my ($function, $budget, @best) = @_;
    my ($least, $step) = ($function->(@best), 1);
  POLL: while ($step > 1e-6) {
        my $first = rand() < 0.5 ? 1 : -1;
        for my $axis (0 .. $#best) {
            for my $sign ($first, -$first) {
                last POLL if --$budget <= 0;
                my @trial = @best;
                $trial[$axis] += $sign * $step;
                my $value = $function->(@trial);
                if ($value < $least) {
                    ($least, @best) = ($value, @trial);
                    next POLL;
                }
            }
        }
        $step /= 2;
    }
    return @best;
}

my ($n_x, $n_y, $n_G, $n_g, @start) = ask("problem");
my @x0 = splice @start, 0, $n_x;

compass(
    sub {
        my @x = @_;
        my @y = compass(sub { merit(ask("lower", @x, @_)) }, $budget_lower, @start);
        return merit(ask("claim", @x, @y)) + merit(0, (ask("lower", @x, @y))[1 .. $n_g]);
    },
    1e9, @x0
);
