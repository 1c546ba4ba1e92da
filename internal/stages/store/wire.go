package store

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"net"
	"slices"
	"unsafe"
)

// A blob is a flag byte, a body and a CRC-32C of both. The body is a table of
// strings, then varints; each string is stored once and referred to by number.
const (
	rawBlob        = 0
	compressedBlob = 1
)

var (
	errBadBlob = errors.New("a record is missing or fails its checksum")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

type encoder struct {
	numbers map[string]uint64
	lengths []byte
	text    []byte
	count   uint64
	body    []byte

	lastSource, lastID repeated
}

func newEncoder() *encoder { return &encoder{numbers: map[string]uint64{}} }

func (e *encoder) uint(n uint64) { e.body = binary.AppendUvarint(e.body, n) }
func (e *encoder) int(n int)     { e.uint(uint64(n)) }

func (e *encoder) bool(b bool) {
	if b {
		e.uint(1)
	} else {
		e.uint(0)
	}
}

// string writes text that may well come again.
func (e *encoder) string(s string) { e.uint(e.number(s)) }

func (e *encoder) number(s string) uint64 {
	number, known := e.numbers[s]
	if !known {
		number = e.add(s)
		e.numbers[s] = number
	}
	return number
}

// repeated is text that is mostly the same as the last time, such as the group in a list of its changes.
type repeated struct {
	text   string
	number uint64
}

// again is string with no look-up for a repeat.
func (e *encoder) again(last *repeated, s string) {
	if s != last.text {
		*last = repeated{s, e.number(s)}
	}
	e.uint(last.number)
}

// unique writes text that is not worth looking for again.
func (e *encoder) unique(s string) { e.uint(e.add(s)) }

func (e *encoder) add(s string) uint64 {
	if s == "" {
		return 0
	}
	e.lengths = binary.AppendUvarint(e.lengths, uint64(len(s)))
	e.text = append(e.text, s...)
	e.count++
	return e.count
}

// parts are the body of the blob, in order.
func (e *encoder) parts() (parts [][]byte, size int) {
	head := binary.AppendUvarint(nil, e.count)
	head = binary.AppendUvarint(head, uint64(len(e.text)))
	return [][]byte{head, e.text, e.lengths, e.body}, len(head) + len(e.text) + len(e.lengths) + len(e.body)
}

// raw gives a blob that is not compressed, without joining its parts in memory.
func (e *encoder) raw() (blob io.Reader, size int) {
	parts, size := e.parts()
	parts = slices.Insert(parts, 0, []byte{rawBlob})
	var sum uint32
	for _, part := range parts {
		sum = crc32.Update(sum, castagnoli, part)
	}
	buffers := net.Buffers(append(parts, binary.BigEndian.AppendUint32(nil, sum)))
	return &buffers, 1 + size + crc32.Size
}

// blob is compressed unless it is small.
func (e *encoder) blob() []byte {
	parts, size := e.parts()
	if size <= 1024 {
		raw, _ := e.raw()
		blob, _ := io.ReadAll(raw) // it is in memory
		return blob
	}
	out := bytes.NewBuffer([]byte{compressedBlob})
	w, _ := flate.NewWriter(out, flate.BestSpeed) // neither a valid level nor a buffer can fail
	for _, part := range parts {
		_, _ = w.Write(part)
	}
	_ = w.Close()
	return binary.BigEndian.AppendUint32(out.Bytes(), crc32.Checksum(out.Bytes(), castagnoli))
}

// decoder gives zeros once anything is wrong; check err at the end.
type decoder struct {
	// String number n is text[ends[n-1]:ends[n]].
	text string
	ends []int
	body []byte
	err  error
}

func newDecoder(blob []byte) *decoder {
	end := len(blob) - 4
	if end < 1 || crc32.Checksum(blob[:end], castagnoli) != binary.BigEndian.Uint32(blob[end:]) {
		return &decoder{err: errBadBlob}
	}
	d := &decoder{body: blob[1:end]}
	if blob[0] == compressedBlob {
		d.body, d.err = io.ReadAll(flate.NewReader(bytes.NewReader(d.body)))
	}
	count := d.count()
	size := d.count()
	// The strings share the blob, which its reader never touches again.
	d.text = unsafe.String(unsafe.SliceData(d.body), size)
	d.body = d.body[size:]
	d.ends = make([]int, count+1)
	for i := range count {
		length := d.uint()
		if length > uint64(size-d.ends[i]) {
			return &decoder{err: errBadBlob}
		}
		d.ends[i+1] = d.ends[i] + int(length)
	}
	return d
}

func (d *decoder) uint() uint64 {
	n, size := binary.Uvarint(d.body)
	if size <= 0 {
		d.err = errBadBlob
		return 0
	}
	d.body = d.body[size:]
	return n
}

func (d *decoder) bool() bool { return d.uint() != 0 }

// count reads a number of items, each of which takes at least a byte.
func (d *decoder) count() int {
	n := d.uint()
	if n > uint64(len(d.body)) {
		d.err = errBadBlob
		return 0
	}
	return int(n)
}

func (d *decoder) string() string {
	number := d.uint()
	switch {
	case number == 0:
		return ""
	case number >= uint64(len(d.ends)):
		d.err = errBadBlob
		return ""
	default:
		return d.text[d.ends[number-1]:d.ends[number]]
	}
}

func writeStrings[S ~string](e *encoder, list []S) {
	e.int(len(list))
	for _, s := range list {
		e.string(string(s))
	}
}

func readStrings[S ~string](d *decoder) []S {
	n := d.count()
	if n == 0 {
		return nil
	}
	list := make([]S, n)
	for i := range list {
		list[i] = S(d.string())
	}
	return list
}
