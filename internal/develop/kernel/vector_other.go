package kernel

// Vector names the instruction set in use, or is empty for plain Go.
var Vector = ""

func correctVector(int, *uint16, *uint16, *float32, *float32, *[3]float32) {}
func balanceVector(int, *int16, *uint16, *Levels)                          {}
func greenVector(_ int, _, _, _, _, _, _, _ *int16, _ *Quad)               {}
func redBlueVector(_ int, _, _, _, _, _, _, _ *int16)                      {}
func panVector(_ int, _, _, _, _, _, _, _ *int16, _ *Quad)                 {}
func mixVector(_ int, _, _, _, _, _, _, _, _, _ *int16, _ *[8]Quad)        {}
func matrixVector(_ int, _, _, _ *int16, _ *[9]int16)                      {}
func yuyvVector(_ int, _, _, _, _ *byte)                                   {}
