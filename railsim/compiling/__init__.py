"""Machine code from Python, by numba. No other folder imports it.

The rest of railsim uses five files. `kernels` compiles a function on arrays, and caches it. `objects` lets such a
function use ordinary classes, so that the interlocking is written once, for SimPy and for compiled runs alike. `image`
lays their instances out in memory. `fallback` decides whether to compile at all, or to run the same code as Python.
`rehearsing` has kernels compiled before they are needed.

The other files are the compiler, and are imported only once `fallback` allows it. `internals` has numba's private
names. `layout` gives annotations their types, and `writer` puts objects in words. `words`, `lists`, `methods` and
`calls` make the code that works on them there.
"""
