//go:build !linux

package store

func roomFor(size int64) []byte { return make([]byte, 0, size) }

func roomForOneQuestion(size int64) []byte { return roomFor(size) }
