// Looks keys up in an fks index, through cgo.
//
//	go run . INDEX KEY...
//
// It prints each value on a line, and exits with 1 if a key is absent.
package main

// #cgo pkg-config: fks
// #include <fks.h>
// #include <stdlib.h>
import "C"

import (
	"errors"
	"fmt"
	"os"
	"unsafe"
)

// Index is an open index. Any number of goroutines may call Get at once.
type Index struct {
	handle     *C.fks_index
	compressed bool
}

// Open maps an index file or a directory of shards.
func Open(path string) (*Index, error) {
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	var handle *C.fks_index
	var failure C.fks_error
	if C.fks_open(name, 0, &handle, &failure) != C.FKS_OK {
		return nil, errors.New(C.GoString(&failure.message[0]))
	}
	var compressed C.uint64_t
	C.fks_info(handle, C.FKS_INFO_COMPRESSED, &compressed)
	return &Index{handle, compressed != 0}, nil
}

// Get returns a copy of the key's value, or nil if the key is absent.
func (index *Index) Get(key []byte) ([]byte, error) {
	var buffer *C.fks_buffer
	if index.compressed {
		buffer = C.fks_buffer_new()
		defer C.fks_buffer_free(buffer)
	}
	var query, value C.fks_bytes
	if len(key) > 0 {
		query = C.fks_bytes{data: unsafe.Pointer(&key[0]), len: C.size_t(len(key))}
	}
	switch status := C.fks_get(index.handle, query, buffer, &value); status {
	case C.FKS_OK:
		return C.GoBytes(value.data, C.int(value.len)), nil
	case C.FKS_ABSENT:
		return nil, nil
	default:
		return nil, errors.New(C.GoString(C.fks_status_text(C.int(status))))
	}
}

// Close unmaps the index. No Get may be under way.
func (index *Index) Close() {
	C.fks_close(index.handle)
	index.handle = nil
}

func run(path string, keys []string) (absent bool, err error) {
	index, err := Open(path)
	if err != nil {
		return false, err
	}
	defer index.Close()
	for _, key := range keys {
		value, err := index.Get([]byte(key))
		if err != nil {
			return false, err
		}
		if value == nil {
			absent = true
			continue
		}
		fmt.Printf("%s\n", value)
	}
	return absent, nil
}

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: fksget INDEX KEY...")
		os.Exit(2)
	}
	absent, err := run(os.Args[1], os.Args[2:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(2)
	}
	if absent {
		os.Exit(1)
	}
}
