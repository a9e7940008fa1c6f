# From BOLIB (Zhou, Zemkoho and Tin, 2020). Each entry of G and g must be <= 0.
number: 114
class: nonlinear
F: "y1^2 + y10^2 + y2^2 + y3^2 + y4^2 + y5^2 + y6^2 + y7^2 + y8^2 + y9^2 + (x1 - 1)^2 + (x10 - 1)^2 + (x2 - 1)^2 + (x3 - 1)^2 + (x4 - 1)^2 + (x5 - 1)^2 + (x6 - 1)^2 + (x7 - 1)^2 + (x8 - 1)^2 + (x9 - 1)^2"
G: []
f: "exp((x1^2 + x10^2 + x2^2 + x3^2 + x4^2 + x5^2 + x6^2 + x7^2 + x8^2 + x9^2)*(y1^2/4000 + y10^2/4000 + y2^2/4000 + y3^2/4000 + y4^2/4000 + y5^2/4000 + y6^2/4000 + y7^2/4000 + y8^2/4000 + y9^2/4000 - cos(y1)*cos(y4/2)*cos(y9/3)*cos(sqrt(10)*y10/10)*cos(sqrt(2)*y2/2)*cos(sqrt(2)*y8/4)*cos(sqrt(3)*y3/3)*cos(sqrt(5)*y5/5)*cos(sqrt(6)*y6/6)*cos(sqrt(7)*y7/7) + 1))"
g:
  - "y1 - pi"
  - "y2 - pi"
  - "y3 - pi"
  - "y4 - pi"
  - "y5 - pi"
  - "y6 - pi"
  - "y7 - pi"
  - "y8 - pi"
  - "y9 - pi"
  - "y10 - pi"
  - "-y1 - pi"
  - "-y2 - pi"
  - "-y3 - pi"
  - "-y4 - pi"
  - "-y5 - pi"
  - "-y6 - pi"
  - "-y7 - pi"
  - "-y8 - pi"
  - "-y9 - pi"
  - "-y10 - pi"
x0: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
y0: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
published: {F: 0, f: 1, status: best-known}
