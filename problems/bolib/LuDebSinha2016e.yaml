# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 53
class: nonlinear
F: "25*(x1 - 5/2)^2 + (y2 - 50)^2/900"
G: ["2 - x1", "x1 - 3", "-y1 - 4", "-y2 - 100", "y1 - 10", "y2 - 200"]
f: "-y2"
g: ["-x1*(y1 - 2)^2 + y2", "25*x1*(y1 - 5)/2 - y2", "y2 - (-5*x1 + 5*y1 + 20)*(-x1 + y1 + 8)"]
x0: [1]
y0: [1, 1]
