//go:build !amd64 || purego

package vec

func wideAddScaled(_, _ []float32, _ float32) int        { return 0 }
func wideAddBytes(_ []float32, _ []uint8, _ float32) int { return 0 }
func wideAddDifference(_, _, _ []float32, _ float32) int { return 0 }
func wideReverse(_, _ []float32) int                     { return 0 }
func wideFill(_, _, _ []float32, _ *Well, _ float32) int { return 0 }
func wideDefer(_, _ []float32, _ float32) int            { return 0 }
func widePour(_, _, _, _ []float32, _ float32) int       { return 0 }
func wideTrail(_, _ []float32, _ int32, _ float32) int   { return 0 }

func wideDigitize(_ []uint16, _, _ []float32, _ *Converter, _ float32, _ *[tableSize]float32, _, _ uint32) int {
	return 0
}

func wideInterleave(_, _, _, _, _ []uint16) int { return 0 }
