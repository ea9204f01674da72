package hdlc

const (
	flag     = 0x7e
	flagBits = 8
	// stuffAfter is the run of ones that a zero must follow (Q.703 §3.2).
	stuffAfter = 5
)

// stuffed is an octet as it goes on the line, first bit highest.
type stuffed struct {
	bits        uint16
	count, ones uint8
}

// stuffing has every result of stuff, indexed by the run of ones before an octet, and by the octet.
var stuffing = func() (table [stuffAfter][256]stuffed) {
	for ones := range table {
		for octet := range table[ones] {
			table[ones][octet] = stuff(uint8(ones), byte(octet))
		}
	}
	return table
}()

// stuff inserts zeros into an octet that follows a run of ones.
func stuff(ones uint8, octet byte) stuffed {
	s := stuffed{ones: ones}
	for i := range 8 {
		bit := octet >> i & 1
		s.bits, s.count, s.ones = s.bits<<1|uint16(bit), s.count+1, (s.ones+1)*bit
		if s.ones == stuffAfter {
			s.bits, s.count, s.ones = s.bits<<1, s.count+1, 0
		}
	}
	return s
}

// LineBits returns the bits that a frame takes on the line, with a flag of its
// own at each end. The frame includes its FCS.
func LineBits(frame []byte) int {
	total, s := 2*flagBits, stuffed{}
	for _, octet := range frame {
		s = stuffing[s.ones][octet]
		total += int(s.count)
	}
	return total
}

// Encoder turns frames into line octets, with one flag between frames.
type Encoder struct {
	width uint
	next  func(dst []byte) []byte

	frame []byte
	done  int // octets of the frame already stuffed
	ones  uint8
	// The lowest count bits of pending await the line, first bit highest.
	pending uint32
	count   uint
}

// NewEncoder returns an encoder that uses the top width bits of each line
// octet, and sets the others. It calls next to append a frame's content no
// sooner than the line has room for that frame's first bit.
func NewEncoder(width int, next func(dst []byte) []byte) *Encoder {
	return &Encoder{width: uint(width), next: next, pending: flag, count: flagBits}
}

// Encode fills line with the next line octets.
func (e *Encoder) Encode(line []byte) {
	pending, count, spare := e.pending, e.count, 8-e.width
	for i := range line {
		if count < e.width {
			if e.done == len(e.frame) {
				e.load()
			}
			s := stuffing[e.ones][e.frame[e.done]]
			pending, count, e.ones = pending<<s.count|uint32(s.bits), count+uint(s.count), s.ones
			e.done++
			if e.done == len(e.frame) {
				pending, count = pending<<flagBits|flag, count+flagBits
			}
		}
		count -= e.width
		line[i] = byte(pending>>count<<spare | (1<<spare - 1))
	}
	e.pending, e.count = pending, count
}

// load takes the next frame, and adds its FCS.
func (e *Encoder) load() {
	e.frame, e.done, e.ones = AppendFCS(e.next(e.frame[:0]), 0), 0, 0
}
