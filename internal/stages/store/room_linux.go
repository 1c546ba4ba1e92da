package store

import (
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// roomFor gives an empty slice for a large blob. Faulting it in page by page would take longer than reading it.
func roomFor(size int64) []byte {
	room := make([]byte, size)
	skip := -int(uintptr(unsafe.Pointer(unsafe.SliceData(room)))) & (os.Getpagesize() - 1)
	_ = unix.Madvise(room[min(skip, len(room)):], unix.MADV_HUGEPAGE) // it is only advice
	return room[:0]
}

// roomForOneQuestion also leaves huge pages free in the heap, for the driver's copies and for what is decoded.
// That takes a collection, which is only cheap in a process that has just started.
func roomForOneQuestion(size int64) []byte {
	const worthIt, heapPerByte, most = 4 << 20, 3, 512 << 20
	if size >= worthIt {
		roomFor(min(heapPerByte*size, most))
		runtime.GC()
	}
	return roomFor(size)
}
