#!/bin/sh
# Writes the logs in this folder with Octave, R (with jsonlite and data.table) and NOMAD.
# tests/logs/test_log_formats.py has the claims that the first two are given.
set -eu
cd "$(dirname "$0")"

octave-cli --quiet <<'END'
X = [2 0.5; 1 1e-3; 0.25 0.25]; Y = [-1 2; 0 0.125; 0.25 NaN]; C = [1 20; 2 40; 3 1e5];
M = [X Y C];
csvwrite('octave-csvwrite.csv', M);
save('-ascii', '-double', 'octave-ascii.txt', 'M');
save('-v7', 'octave-v7.mat', 'M');
save('-v4', 'octave-v4.mat', 'M');
save_header_format_string('# Created by Octave');
save('octave-text.mat', 'X', 'Y', 'C');
vectors = fopen('octave-mat2str.csv', 'w'); lines = fopen('octave-jsonencode.jsonl', 'w');
fprintf(vectors, 'x,y,n_ul,n_ll\n');
for k = 1:3
  fprintf(vectors, '%s,%s,%d,%d\n', mat2str(X(k, :)), mat2str(Y(k, :)'), C(k, :));
  row = struct('x', X(k, :), 'y', Y(k, :), 'n_ul', C(k, 1), 'n_ll', C(k, 2));
  fprintf(lines, '%s\n', jsonencode(row));
end
fclose('all');
END

Rscript - <<'END'
log <- data.frame(x1 = c(2, 1, 0.25), x2 = c(0.5, 1e-3, 0.25), y1 = c(-1, 0, 0.25),
                  y2 = c(2, 0.125, NA), n_ul = 1:3, n_ll = c(20, 40, 1e5), row.names = c(1, 4, 9))
write.table(log, "r-table.txt")
write.table(log, "r-table-unquoted.tsv", sep = "\t", quote = FALSE)
write.csv2(log, "r-csv2.csv")
write.csv(log, gzfile("r-csv.csv.gz"))
write.table(unname(as.matrix(log)), "r-matrix.txt")
jsonlite::stream_out(log, file("r-jsonlite.jsonl"), verbose = FALSE)
saveRDS(log, "r.rds")
pairs <- function(a, b) I(Map(c, a, b))
lists <- with(log, data.frame(x = pairs(x1, x2), y = pairs(y1, y2), n_ul, n_ll))
write.csv(lists, "r-lists.csv")
data.table::fwrite(lists, "r-fwrite.csv")
END

# The upper level of LamparielloSagratella2017Ex32, with y = 1 - x after 20 lower evaluations.
python - <<'END'
import PyNomad

def black_box(point):
    x = point.get_coord(0)
    point.setBBO(f"{x * x + (1 - x) ** 2} {1 - x} 20".encode())
    return 1

PyNomad.optimize(black_box, [2.0], [], [], [
    "BB_OUTPUT_TYPE OBJ EXTRA_O EXTRA_O", "MAX_BB_EVAL 6", "DISPLAY_DEGREE 0",
    "DISPLAY_ALL_EVAL yes", "ADD_SEED_TO_FILE_NAMES no", "HISTORY_FILE nomad-history.txt",
    "STATS_FILE nomad-stats.txt BBE ( SOL ) BBO",
])
END
