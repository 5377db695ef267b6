package scene

import (
	"bytes"
	"encoding/binary"
	"image"
)

// An orientation is Exif's tag 274, from 1 to 8. Any other value means upright.
type orientation uint16

func (o orientation) transposed() bool { return o >= 5 && o <= 8 }

// stored returns where a file keeps pixel x, y of the upright picture of the given size.
func (o orientation) stored(x, y, width, height int) image.Point {
	if o == 2 || o == 3 || o == 6 || o == 7 {
		x = width - 1 - x
	}
	if o == 3 || o == 4 || o == 7 || o == 8 {
		y = height - 1 - y
	}
	if o.transposed() {
		return image.Pt(y, x)
	}
	return image.Pt(x, y)
}

// orientationOf finds the tag in a JPEG or TIFF file.
func orientationOf(file []byte) orientation {
	segments, isJPEG := bytes.CutPrefix(file, []byte{0xff, 0xd8})
	if !isJPEG {
		return tiffOrientation(file)
	}
	const app1, startOfScan = 0xe1, 0xda
	for len(segments) >= 4 && segments[0] == 0xff && segments[1] != startOfScan {
		end := 2 + int(binary.BigEndian.Uint16(segments[2:]))
		if end < 4 || end > len(segments) {
			break
		}
		if exif, ok := bytes.CutPrefix(segments[4:end], []byte("Exif\x00\x00")); ok && segments[1] == app1 {
			return tiffOrientation(exif)
		}
		segments = segments[end:]
	}
	return 0
}

func tiffOrientation(tiff []byte) orientation {
	var order binary.ByteOrder
	switch {
	case len(tiff) < 8:
		return 0
	case string(tiff[:4]) == "II*\x00":
		order = binary.LittleEndian
	case string(tiff[:4]) == "MM\x00*":
		order = binary.BigEndian
	default:
		return 0
	}
	directory := int64(order.Uint32(tiff[4:]))
	if directory+2 > int64(len(tiff)) {
		return 0
	}
	const tag, entrySize = 274, 12
	entries := tiff[directory+2:]
	for n := order.Uint16(tiff[directory:]); n > 0 && len(entries) >= entrySize; n-- {
		if order.Uint16(entries) == tag {
			return orientation(order.Uint16(entries[8:]))
		}
		entries = entries[entrySize:]
	}
	return 0
}
