//go:build !purego

package vec

import "golang.org/x/sys/cpu"

// wide says that the processor has AVX2. Only the assembly and the tests use it.
var wide = cpu.X86.HasAVX2

// Each of these does as many whole groups of eight as its first slice holds, and
// returns how many elements that is. Without AVX2 it does none.

//go:noescape
func wideAddScaled(dst, src []float32, a float32) int

//go:noescape
func wideAddBytes(dst []float32, src []uint8, a float32) int

//go:noescape
func wideAddDifference(dst, high, low []float32, a float32) int

//go:noescape
func wideReverse(dst, src []float32) int

//go:noescape
func wideFill(mean, variance, q []float32, w *Well, share float32) int

//go:noescape
func wideDefer(mean, behind []float32, loss float32) int

//go:noescape
func widePour(mean, variance, addMean, addVariance []float32, capacity float32) int

// wideTrail's src starts one element before dst, and that element has made the given moves.
//
//go:noescape
func wideTrail(dst, src []float32, moves int32, loss float32) int

//go:noescape
func wideDigitize(dst []uint16, mean, variance []float32, c *Converter, skew float32, table *[tableSize]float32, counter, key uint32) int

//go:noescape
func wideInterleave(a, b, c, d, dst []uint16) int
