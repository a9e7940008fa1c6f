"""
The problem that bilevel-referee evaluates and counts for this program.

Both levels minimise, and a constraint holds where it is ≤ 0. The program exits, with status 0, at
the first evaluation past its budget. So claim each point when it is found, and name the answer
whenever it changes. Tasks and threads may share one `Problem`, but other processes may not.
"""
module BilevelReferee

export Problem, upper, lower, gradient, claim!, answer!

const Ranges = @NamedTuple{low::Vector{Float64}, high::Vector{Float64}}

"""
    Problem()

The sizes of x, y, G and g, and the start. The bounds may be infinite. The box is finite, and
says where to sample. Each of those has the vectors `low` and `high`. `x_integer` and
`y_integer` are true for each variable that must be whole, and which is rounded if it is not.
"""
struct Problem
    n_x::Int
    n_y::Int
    n_G::Int
    n_g::Int
    x0::Vector{Float64}
    y0::Vector{Float64}
    x_bounds::Ranges
    y_bounds::Ranges
    x_box::Ranges
    y_box::Ranges
    x_integer::Vector{Bool}
    y_integer::Vector{Bool}
end

function Problem()
    numbers = ask("problem")
    n_x, n_y, n_G, n_g = Int.(numbers[1:4])
    x, y = 1:n_x, n_x .+ (1:n_y)
    tables = [reshape(ask("problem $name"), 2, :) for name in ("bounds", "box")]
    ranges = [(low=table[1, part], high=table[2, part]) for table in tables for part in (x, y)]
    start, whole = numbers[5:end], Bool.(ask("problem integer"))
    return Problem(n_x, n_y, n_G, n_g, start[x], start[y], ranges..., whole[x], whole[y])
end

"`F, G = upper(problem, x, y)`, which is counted. All are `Inf` if the evaluation failed."
upper(problem::Problem, x, y) = evaluate("upper", problem, x, y)

"`f, g = lower(problem, x, y)`, the same for the lower level."
lower(problem::Problem, x, y) = evaluate("lower", problem, x, y)

"That of f in y. It counts as the problem's `gradient_cost`, or else as its differences."
gradient(problem::Problem, x, y) = ask_at("gradient", problem, x, y)

"As `upper`, and claims that y is optimal at x."
claim!(problem::Problem, x, y) = evaluate("claim", problem, x, y)

"As `claim!`, and names the point as the answer so far."
answer!(problem::Problem, x, y) = evaluate("claim answer", problem, x, y)

function evaluate(word, problem, x, y)
    numbers = ask_at(word, problem, x, y)
    return numbers[1], numbers[2:end]
end

function ask_at(word, problem, x, y)
    if (length(x), length(y)) != (problem.n_x, problem.n_y)
        wanted = "x of size $(problem.n_x) and y of size $(problem.n_y)"
        throw(DimensionMismatch("$word takes $wanted, not $(length(x)) and $(length(y))"))
    end
    # A Float64 is printed with all the digits that it needs.
    return ask("$word $(join(Float64.(x), ' ')) $(join(Float64.(y), ' '))")
end

const turn = ReentrantLock()
const requests = Ref{IO}()

# The stream is kept, so that a solver may silence itself with `redirect_stdout`.
__init__() = (requests[] = stdout)

function ask(request)
    lock(turn) do
        # The first newline ends any text that the solver has left unfinished.
        write(requests[], "\n$request\n")
        flush(requests[])
        reply = readline(stdin)
        reply == "stop" && exit(0)
        isempty(reply) && error("there is no answer: this program must be run by bilevel-referee")
        return parse.(Float64, split(reply))
    end
end

end
