package timeslot

import (
	"encoding/binary"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/mtp2hw"
)

const cardChannel = 16

// card imitates a DAHDI channel whose line is looped back, at the line rate.
// It spells out DAHDI's numbers again, so as to check the driver's.
type card struct {
	sync.Mutex
	missing bool
	// refusal is the answer to a claim of the channel.
	refusal            error
	signalling, alarms uint32
	// spanAlarms has the present colour, where alarms keeps the first.
	spanAlarms uint32
	// bonded is how many of the following channels are bonded to this one.
	bonded int
	// denied withholds the control device.
	denied bool
	events []uint32
	// stalled stops the line, as a span does that has no clock.
	stalled bool

	opened, specified bool
	bufferEvents      bool
	buffers           [4]uint32
	kbits             uint32
	queue             []queued
	// deepest is the most line time that has been queued.
	deepest time.Duration
}

type queued struct {
	data []byte
	due  time.Time
}

func (c *card) with(change func()) {
	c.Lock()
	defer c.Unlock()
	change()
}

func (c *card) station(t *testing.T, rate mtp2hw.Rate) *station {
	t.Cleanup(func() {
		if c.opened || c.bufferEvents {
			t.Error("the channel was left open, or with its buffer events on")
		}
	})
	return newStation(t, rate, func(h Handler) *Driver {
		config := Config{Kind: DAHDI, Channel: cardChannel, Rate: rate}
		return start(config, h, func(d *Driver) event.Reason { return d.runDAHDI(c.open) })
	})
}

func (c *card) open(path string) (device, error) {
	c.Lock()
	defer c.Unlock()
	if path == "/dev/dahdi/ctl" && c.denied {
		return nil, syscall.EPERM
	} else if path == "/dev/dahdi/ctl" {
		return control{card: c}, nil
	}
	if c.missing || path != "/dev/dahdi/channel" {
		return nil, syscall.ENOENT
	}
	c.opened, c.specified, c.queue, c.events = true, false, nil, nil
	return c, nil
}

// control is the card's control device. The card has two spans of 31 channels, from cardChannel on.
type control struct {
	device
	card *card
}

func (control) close() {}

func (c control) ioctl(request uint32, argument []byte) error {
	c.card.Lock()
	defer c.card.Unlock()
	host := binary.NativeEndian
	asked := host.Uint32(argument)
	number := asked &^ 0x40000000
	position := int(number) - cardChannel
	if request != 0xC088DA05 || position < 0 || position >= 62 {
		return syscall.EINVAL
	}
	master := number
	if position <= c.card.bonded {
		master = cardChannel
	}
	if asked != number {
		host.PutUint32(argument, master<<16|number)
	}
	host.PutUint32(argument[4:], uint32(1+position/31))
	return nil
}

func (c *card) close() { c.with(func() { c.opened = false }) }

func (c *card) ioctl(request uint32, argument []byte) error {
	c.Lock()
	defer c.Unlock()
	host := binary.NativeEndian
	switch first := host.Uint32(argument); {
	case len(argument) != int(request>>16&0x3fff):
		return syscall.EFAULT
	case request == 0x4004DA26 && c.refusal != nil:
		return c.refusal
	case request == 0x4004DA26 && first == cardChannel:
		c.specified = true
	case !c.specified:
		return syscall.ENXIO
	case request == 0xC088DA05:
		host.PutUint32(argument[4:], 1)
		host.PutUint32(argument[12:], c.signalling)
		host.PutUint32(argument[132:], c.alarms)
	case request == 0x4018DA1B:
		c.buffers = [4]uint32{first, host.Uint32(argument[4:]), host.Uint32(argument[8:]), host.Uint32(argument[12:])}
	case request == 0xC13ADA0A && first == 0:
		host.PutUint32(argument[64:], c.spanAlarms)
	case request == 0x4004DA69:
		c.bufferEvents = first != 0
	case request == 0x4004DA65:
		c.kbits = first
	case request == 0x8004DA08:
		clear(argument)
		if len(c.events) > 0 {
			host.PutUint32(argument, c.events[0])
			c.events = c.events[1:]
		}
	default:
		return syscall.ENOTTY
	}
	return nil
}

func (c *card) read(buffer []byte) (int, error) {
	c.Lock()
	defer c.Unlock()
	if len(c.events) > 0 {
		return 0, syscall.Errno(500)
	}
	if len(c.queue) == 0 || c.stalled || time.Now().Before(c.queue[0].due) {
		return 0, syscall.EAGAIN
	}
	n := copy(buffer, c.queue[0].data)
	c.queue = c.queue[1:]
	return n, nil
}

func (c *card) write(data []byte) (int, error) {
	c.Lock()
	defer c.Unlock()
	if len(c.events) > 0 {
		return 0, syscall.Errno(500)
	}
	if len(c.queue) == int(c.buffers[2]) {
		return 0, syscall.EAGAIN
	}
	data = slices.Clone(data[:min(len(data), int(c.buffers[3]))])
	now := time.Now()
	due := now
	if n := len(c.queue); n > 0 && c.queue[n-1].due.After(now) {
		due = c.queue[n-1].due
	}
	c.deepest = max(c.deepest, due.Sub(now))
	c.queue = append(c.queue, queued{data, due.Add(time.Duration(len(data)) * time.Second / time.Duration(8000*(1+c.bonded)))})
	return len(data), nil
}

func (c *card) wait(forRoom bool, _ time.Duration) error {
	room := false
	if c.with(func() { room = len(c.queue) < int(c.buffers[2]) }); !forRoom || !room {
		time.Sleep(time.Millisecond)
	}
	return nil
}

func TestDAHDIModes(t *testing.T) {
	all := together{t: t}
	defer all.Wait()
	for name, want := range map[string]struct {
		signalling uint32
		rate       mtp2hw.Rate
		buffers    [4]uint32
		kbits      uint32
	}{
		"clear":     {0x80, mtp2hw.Rate64k, [4]uint32{0, 0, 8, 32}, 0},
		"clear_56k": {0x80, mtp2hw.Rate56k, [4]uint32{0, 0, 8, 32}, 0},
		"dchan":     {0x380, mtp2hw.Rate64k, [4]uint32{0, 0, 32, 512}, 64},
		"dchan_56k": {0x380, mtp2hw.Rate56k, [4]uint32{0, 0, 32, 512}, 56},
		"hardhdlc":  {0x80080, mtp2hw.Rate64k, [4]uint32{0, 0, 32, 512}, 64},
	} {
		all.run(name, func(t *testing.T) {
			c := &card{signalling: want.signalling}
			s := c.station(t, want.rate)
			carries(s, s)
			s.close()
			if c.buffers != want.buffers || c.kbits != want.kbits || c.deepest > 32*time.Millisecond {
				t.Errorf("buffers %v, %d kbit/s, %v queued; want %+v and at most 32 ms", c.buffers, c.kbits, c.deepest, want)
			}
		})
	}
}

func TestDAHDITroublesAreNamedAndRetried(t *testing.T) {
	t.Parallel()
	all := together{t: t}
	defer all.Wait()
	for _, trouble := range []struct {
		card   *card
		cause  event.Cause
		detail string
	}{
		{&card{missing: true}, event.NoChannel, "/dev/dahdi/channel: " + syscall.ENOENT.Error()},
		{&card{refusal: syscall.EBUSY}, event.ChannelBusy, "channel 16 is open elsewhere"},
		{&card{refusal: syscall.EINVAL}, event.NoChannel, "channel 16 does not exist"},
		{&card{refusal: syscall.ENXIO}, event.NoChannel, "channel 16 is not configured"},
		{&card{}, event.WrongSignalling, "channel 16 is not configured"},
		{&card{signalling: 0x180}, event.WrongSignalling, "rawhdlc"},
		{&card{signalling: 0x100380}, event.WrongSignalling, "mtp2"},
		{&card{signalling: 0x40}, event.WrongSignalling, "type 0x40"},
		{&card{signalling: 0x80, stalled: true}, event.NoSignal, "channel 16"},
	} {
		all.run(trouble.detail, func(t *testing.T) {
			c := trouble.card
			s := c.station(t, mtp2hw.Rate64k)
			s.awaitTrouble(trouble.cause, trouble.detail)
			c.with(func() { c.missing, c.refusal, c.stalled, c.signalling = false, nil, false, 0x80 })
			carries(s, s)
		})
	}
}

func TestDAHDITypeChangesWhileInUse(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x80}
	s := c.station(t, mtp2hw.Rate64k)
	s.awaitService()
	c.with(func() { c.signalling = 0x180 })
	s.awaitTrouble(event.WrongSignalling, "rawhdlc")
	c.with(func() { c.signalling = 0x380 })
	carries(s, s)
}

func TestDAHDIEvents(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x380, alarms: 4}
	s := c.station(t, mtp2hw.Rate64k)
	raise := func(alarms uint32, events ...uint32) {
		c.with(func() { c.alarms, c.events = alarms, append(c.events, events...) })
	}
	s.awaitTrouble(event.LineAlarm, "yellow")
	raise(0, 5)
	s.awaitService()

	raise(0, 6, 7, 13, 8)
	s.await("three bad frames", func() bool { return s.Status().Counters.BadUnits == 3 })

	raise(8|16, 4)
	s.awaitTrouble(event.LineAlarm, "channel 16: red (no signal or no framing), blue")
	raise(0, 5)
	carries(s, s)

	raise(0, 20)
	s.await("news of the removal", func() bool {
		return slices.Contains(s.failures, event.Reason{Cause: event.NoChannel, Detail: "channel 16: its device was removed"})
	})
	carries(s, s)
}

func TestDAHDIAlarmChangesColourWithoutAnEvent(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x80, alarms: 8, spanAlarms: 8}
	s := c.station(t, mtp2hw.Rate64k)
	s.awaitTrouble(event.LineAlarm, "channel 16: red")
	c.with(func() { c.spanAlarms = 4 })
	s.awaitTrouble(event.LineAlarm, "channel 16: yellow")
	c.with(func() { c.alarms, c.spanAlarms = 0, 0 }) // as when the queue of events was full
	carries(s, s)
}

func TestDAHDIBufferEvents(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x380}
	s := c.station(t, mtp2hw.Rate64k)
	s.awaitService()
	c.with(func() {
		if c.bufferEvents {
			c.events = []uint32{30, 29, 8}
		}
	})
	s.await("an underrun and an overrun", func() bool { return s.Status().Counters.HostLate == 2 })
	carries(s, s)
	s.do(func() {
		if n := s.Status().Counters.BadUnits; n != 0 {
			t.Errorf("the overrun's damage was counted as %d bad units", n)
		}
	})
}

func TestDAHDIOverrunOfHardwareHDLC(t *testing.T) {
	t.Parallel()
	c := &card{signalling: 0x80080}
	s := c.station(t, mtp2hw.Rate64k)
	s.awaitService()
	c.with(func() { c.queue = slices.Repeat([]queued{{data: []byte{0xff, 0xff, 0, 0xff, 0xff}}}, 32) })
	s.await("an overrun", func() bool { return s.Status().Counters.HostLate > 0 })
}

func TestMissingDevice(t *testing.T) {
	if _, err := openDevice(filepath.Join(t.TempDir(), "channel")); err == nil {
		t.Error("opened a device that does not exist")
	}
}
