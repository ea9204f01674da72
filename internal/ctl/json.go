package ctl

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"

	"google.golang.org/protobuf/proto"
)

// jsonObject writes an object a piece at a time, just as print would write it whole. It keeps its
// first error for end, and writes nothing if it is abandoned early.
type jsonObject struct {
	out *bufio.Writer
	err error
	// fields counts those begun, and items those of the latest, if that is a list.
	fields, items int
	inList        bool
}

func (p printer) jsonObject() *jsonObject { return &jsonObject{out: bufio.NewWriter(p.out)} }

func (o *jsonObject) key(name string) {
	o.endList()
	o.write(either(o.fields == 0, "{", ",") + fmt.Sprintf("\n  %q: ", name))
	o.fields++
}

func (o *jsonObject) write(text string) {
	_, err := o.out.WriteString(text)
	o.err = cmp.Or(o.err, err)
}

func (o *jsonObject) message(m proto.Message, indent string) {
	encoded, err := jsonOptions.Marshal(m)
	var indented bytes.Buffer
	o.err = cmp.Or(o.err, err, json.Indent(&indented, encoded, indent, "  "))
	o.write(indented.String())
}

// field writes a field that is a message.
func (o *jsonObject) field(name string, m proto.Message) {
	o.key(name)
	o.message(m, "  ")
}

// number writes a field of 64 bits, which JSON has as a string.
func (o *jsonObject) number(name string, n uint64) {
	o.key(name)
	o.write(fmt.Sprintf(`"%d"`, n))
}

// list begins a field that is a list.
func (o *jsonObject) list(name string) {
	o.key(name)
	o.write("[")
	o.inList, o.items = true, 0
}

func (o *jsonObject) item(m proto.Message) {
	o.write(either(o.items == 0, "\n    ", ",\n    "))
	o.message(m, "    ")
	o.items++
}

func (o *jsonObject) endList() {
	if o.inList {
		o.write(either(o.items == 0, "]", "\n  ]"))
	}
	o.inList = false
}

func (o *jsonObject) end() error {
	o.endList()
	o.write("\n}\n")
	return cmp.Or(o.err, o.out.Flush())
}
