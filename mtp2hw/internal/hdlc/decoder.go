package hdlc

// Outcome is what a decoder found.
type Outcome uint8

// The outcomes of Q.703 §4.1. After Aborted and TooLong, everything up to the
// next flag is ignored.
const (
	// Exhausted: the line octets ran out.
	Exhausted Outcome = iota
	Good
	// Corrupt: the FCS is wrong, or the frame is not a whole number of octets.
	Corrupt
	TooShort
	TooLong
	// Aborted: seven ones in a row.
	Aborted
)

// group is up to eight line bits, first bit highest, below a leading one that
// marks how many there are.
type group uint16

const noBits group = 1

// The lengths of the runs of ones that mean something.
const (
	flagOnes  = stuffAfter + 1
	abortOnes = stuffAfter + 2
)

// unstuffed is what a group holds, up to the end of its first flag or abort.
type unstuffed struct {
	// bits holds count bits of a frame, first bit lowest.
	bits, count, ones uint8
	flag, abort       bool
	rest              group
}

// unstuffing has every result of unstuff, indexed by the run of ones before a group, and by the group.
var unstuffing = func() (table [abortOnes + 1][512]unstuffed) {
	for ones := range table {
		for width := range 9 {
			for bits := range group(1) << width {
				table[ones][noBits<<width|bits] = unstuff(uint8(ones), bits, width)
			}
		}
	}
	return table
}()

// unstuff deletes the inserted zeros from width line bits that follow a run of ones, up to a flag or abort.
func unstuff(ones uint8, bits group, width int) unstuffed {
	u := unstuffed{ones: ones}
	for width > 0 && !u.flag && !u.abort {
		width--
		bit := uint8(bits >> width & 1)
		if u.ones < stuffAfter {
			u.bits, u.count = u.bits|bit<<u.count, u.count+1
		}
		u.flag, u.abort = u.ones == flagOnes && bit == 0, u.ones == flagOnes && bit == 1
		u.ones = min(u.ones+1, abortOnes) * bit
	}
	u.rest = noBits<<width | bits&(1<<width-1)
	return u
}

// flagPrefix is how many bits of a closing flag pass for a frame's before the
// flag can be told from data.
const flagPrefix = 1 + stuffAfter

// Decoder finds the frames in line octets.
type Decoder struct {
	width    uint
	shortest int

	// rest is what remains of a line octet after an outcome.
	rest group
	ones uint8
	// hunting is set while bits are ignored until the next flag.
	hunting bool
	// The frame so far is length octets of buffer, then count bits of pending.
	buffer  []byte
	length  int
	pending uint16
	count   uint8
}

// NewDecoder returns a decoder that reads the top width bits of each line
// octet. The limits on a frame's content do not count its FCS.
func NewDecoder(width, shortest, longest int) *Decoder {
	return &Decoder{width: uint(width), shortest: shortest + FCSLen, rest: noBits, hunting: true,
		buffer: make([]byte, longest+FCSLen)}
}

// Decode reads up to the next outcome, and says how many line octets it used.
// Call it until it is Exhausted. The content of a Good frame is valid until
// the next call.
func (d *Decoder) Decode(line []byte) (used int, outcome Outcome, content []byte) {
	for outcome == Exhausted {
		g := d.rest
		if g == noBits {
			if used == len(line) {
				break
			}
			g = (noBits<<8 | group(line[used])) >> (8 - d.width)
			used++
		}
		u := &unstuffing[d.ones][g]
		d.ones, d.rest = u.ones, u.rest
		if !d.hunting && !d.collect(u) {
			d.hunting, outcome = true, TooLong
		}
		if u.flag {
			if !d.hunting {
				outcome, content = d.judge()
			}
			d.hunting, d.length, d.pending, d.count = false, 0, 0, 0
		} else if u.abort && outcome == Exhausted {
			d.hunting, outcome = true, Aborted
		}
	}
	return used, outcome, content
}

// collect adds bits to the frame, and reports whether they fit.
func (d *Decoder) collect(u *unstuffed) bool {
	d.pending |= uint16(u.bits) << d.count
	d.count += u.count
	if d.count < 8 {
		return true
	}
	if d.length == len(d.buffer) {
		return false
	}
	d.buffer[d.length] = byte(d.pending)
	d.length, d.pending, d.count = d.length+1, d.pending>>8, d.count-8
	return true
}

// judge checks the frame that a flag has just closed, and returns its content if it is good.
func (d *Decoder) judge() (Outcome, []byte) {
	switch bits := 8*d.length + int(d.count) - flagPrefix; {
	case bits <= 0:
		return Exhausted, nil // only flags
	case bits < 8*d.shortest:
		return TooShort, nil
	case bits > 8*len(d.buffer):
		return TooLong, nil
	case bits%8 != 0 || residue(d.buffer[:d.length]) != goodResidue:
		return Corrupt, nil
	default:
		return Good, d.buffer[:d.length-FCSLen]
	}
}
