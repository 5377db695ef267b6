package kernel

// These loops stay in Go: a table lookup has no vector form that beats them on both processors.

const curveMask = int16(len(Curve{}) - 1)

// Apply looks up a row.
func (c *Curve) Apply(dst []byte, src []int16) {
	_, src = c[0], src[:len(dst)]
	x := 0
	for ; x <= len(dst)-8; x += 8 {
		d, s := (*[8]byte)(dst[x:x+8]), (*[8]int16)(src[x:x+8])
		d[0] = c[s[0]&curveMask]
		d[1] = c[s[1]&curveMask]
		d[2] = c[s[2]&curveMask]
		d[3] = c[s[3]&curveMask]
		d[4] = c[s[4]&curveMask]
		d[5] = c[s[5]&curveMask]
		d[6] = c[s[6]&curveMask]
		d[7] = c[s[7]&curveMask]
	}
	for ; x < len(dst); x++ {
		dst[x] = c[src[x]&curveMask]
	}
}

// RGB looks up three rows and interleaves them.
func (c *Curve) RGB(dst []byte, r, g, b []int16) {
	_, g, b = c[0], g[:len(r)], b[:len(r)]
	for x := range r {
		d := (*[3]byte)(dst[3*x : 3*x+3])
		d[0] = c[r[x]&curveMask]
		d[1] = c[g[x]&curveMask]
		d[2] = c[b[x]&curveMask]
	}
}

// Luma looks up three rows and gives their BT.601 luma in full range.
func (c *Curve) Luma(dst []byte, r, g, b []int16) {
	_, r, g, b = c[0], r[:len(dst)], g[:len(dst)], b[:len(dst)]
	for x := range dst {
		dst[x] = byte((19595*uint32(c[r[x]&curveMask]) + 38470*uint32(c[g[x]&curveMask]) + 7471*uint32(c[b[x]&curveMask]) + 1<<15) >> 16)
	}
}
