package trace

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/stpd/stpd/api"
)

// The link types of tcpdump.org's registry that say what follows: Wireshark's
// exported PDU, and MTP2 with a header that gives its direction and numbering.
const (
	exportedPDU    layers.LinkType = 252
	mtp2WithHeader layers.LinkType = 139
)

// Capture writes frames as pcapng, with an interface for each link and direction.
type Capture struct {
	writer     *pcapgo.NgWriter
	interfaces map[pcapgo.NgInterface]int
	wrap       wrapper
}

// wrapper makes a packet of a frame, and names the packet's link type.
type wrapper func(*api.TracedFrame) (layers.LinkType, []byte, error)

// NewCapture begins a capture of frames as they are, each with the link type that suits it.
func NewCapture(out io.Writer) (*Capture, error) { return newCapture(out, exportedPDU, bare) }

// NewIPCapture begins a capture of frames in IP and SCTP. It has one link type, as libpcap requires.
func NewIPCapture(out io.Writer) (*Capture, error) {
	return newCapture(out, ipLinkType, flows{}.wrap)
}

// newCapture writes the file's heading, so that a reader can start at once.
func newCapture(out io.Writer, first layers.LinkType, wrap wrapper) (*Capture, error) {
	w, err := pcapgo.NewNgWriterInterface(out, pcapgo.NgInterface{Name: "stpd", LinkType: first},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "stpctl"}})
	if err != nil {
		return nil, err
	}
	return &Capture{w, map[pcapgo.NgInterface]int{}, wrap}, w.Flush()
}

// Place names a frame's link or ASP, and its direction.
func Place(f *api.TracedFrame) string {
	return linkName(f) + map[bool]string{true: " out", false: " in"}[f.GetSent()]
}

func linkName(f *api.TracedFrame) string {
	return f.GetNetwork() + "/" + cmp.Or(f.GetAsp(), fmt.Sprintf("%s/%d", f.GetLinkset(), f.GetSlc()))
}

// Write writes frames through to the file.
func (c *Capture) Write(frames []*api.TracedFrame) error {
	for _, f := range frames {
		linkType, packet, err := c.wrap(f)
		if err != nil {
			return err
		}
		at := pcapgo.NgInterface{Name: Place(f), LinkType: linkType}
		if c.interfaces[at] == 0 {
			if c.interfaces[at], err = c.writer.AddInterface(at); err != nil {
				return err
			}
		}
		info := gopacket.CaptureInfo{Timestamp: f.GetTime().AsTime(), CaptureLength: len(packet), Length: len(packet), InterfaceIndex: c.interfaces[at]}
		if err := c.writer.WritePacket(info, packet); err != nil {
			return err
		}
	}
	return c.writer.Flush()
}

// bare puts before a frame only what tells Wireshark how to read it.
func bare(f *api.TracedFrame) (layers.LinkType, []byte, error) {
	linkType, header := encapsulation(f)
	return linkType, slices.Concat(header, f.GetFrame()), nil
}

func encapsulation(f *api.TracedFrame) (layers.LinkType, []byte) {
	var sent byte
	if f.GetSent() {
		sent = 1
	}
	switch f.GetFraming() {
	case api.Framing_FRAMING_MTP2:
		return mtp2WithHeader, []byte{sent, 0, 0, byte(f.GetSlc())}
	case api.Framing_FRAMING_MTP2_EXTENDED:
		return mtp2WithHeader, []byte{sent, 1, 0, byte(f.GetSlc())}
	case api.Framing_FRAMING_M3UA:
		return exportedPDU, dissectedBy("m3ua")
	default:
		return exportedPDU, dissectedBy("m2pa")
	}
}

// dissectedBy takes a name of four letters. Tag 12 gives it, and tag 0 ends the tags.
func dissectedBy(name string) []byte { return []byte("\x00\x0c\x00\x04" + name + "\x00\x00\x00\x00") }
