function problem = bilevel_problem()
%BILEVEL_PROBLEM  The problem that bilevel-referee evaluates and counts for this program.
%   Both levels minimise, and a constraint holds where it is <= 0.
%
%   problem.n_x, .n_y, .n_G, .n_g   The sizes of x, y, G and g.
%   problem.x0, .y0                 The start, as columns.
%   problem.x_bounds, .y_bounds     A row [low high] for each variable. They may be infinite.
%   problem.x_box, .y_box           The same shape, and finite: where to sample.
%   problem.x_integer, .y_integer   True for each variable that must be whole. We round those.
%   [F, G] = problem.upper(x, y)    Counted. All are Inf if the evaluation failed.
%   [f, g] = problem.lower(x, y)    The same for the lower level.
%   problem.gradient(x, y)          That of f in y, as a column. It is counted too.
%   [F, G] = problem.claim(x, y)    As upper, and claims that y is optimal at x.
%   [F, G] = problem.answer(x, y)   As claim, and names the point as the answer so far.
%
%   The program exits, with status 0, at the first evaluation past its budget. So claim each
%   point when it is found, and name the answer whenever it changes.
%
%   This is written for MATLAB and Octave, but has been run only in Octave. Start MATLAB with
%   -nodisplay -r, since under -batch it refuses to read its input.

persistent known
if isempty(known)
    known = ask_for_problem();
end
problem = known;
end

function problem = ask_for_problem()
first = ask('problem');
n_x = first(1);
n_y = first(2);
problem = struct('n_x', n_x, 'n_y', n_y, 'n_G', first(3), 'n_g', first(4));
problem.x0 = first(4 + (1:n_x));
problem.y0 = first(4 + n_x + (1:n_y));
for name = {'bounds', 'box'}
    ranges = reshape(ask(['problem ' name{1}]), 2, [])';
    problem.(['x_' name{1}]) = ranges(1:n_x, :);
    problem.(['y_' name{1}]) = ranges(n_x + 1:end, :);
end
whole = logical(ask('problem integer'));
problem.x_integer = whole(1:n_x);
problem.y_integer = whole(n_x + 1:end);
problem.upper = @(x, y) evaluate('upper', x, y, n_x, n_y);
problem.lower = @(x, y) evaluate('lower', x, y, n_x, n_y);
problem.gradient = @(x, y) ask_at('gradient', x, y, n_x, n_y);
problem.claim = @(x, y) evaluate('claim', x, y, n_x, n_y);
problem.answer = @(x, y) evaluate('claim answer', x, y, n_x, n_y);
end

function [objective, constraints] = evaluate(word, x, y, n_x, n_y)
values = ask_at(word, x, y, n_x, n_y);
objective = values(1);
constraints = values(2:end, 1);
end

function numbers = ask_at(word, x, y, n_x, n_y)
if numel(x) ~= n_x || numel(y) ~= n_y
    error('%s takes x of size %d and y of size %d, not %d and %d', ...
        word, n_x, n_y, numel(x), numel(y));
end
% Each is converted first, or an integer or a single would round the other.
point = full([double(x(:)); double(y(:))]);
if any(imag(point))
    error('%s takes real numbers, but x or y is complex', word);
end
numbers = ask([word sprintf(' %.17g', real(point))]);
end

function numbers = ask(request)
% The first newline ends any text that the solver has left unfinished.
fprintf('\n%s\n', request);
if exist('OCTAVE_VERSION', 'builtin')
    fflush(stdout);
end
% Octave's fgetl would wait for a character after the newline.
reply = input('', 's');
if strcmp(reply, 'stop')
    exit(0);
end
numbers = sscanf(reply, '%f');
end
