package timeslot

// The DAHDI driver. Numbers and layouts are those of DAHDI's user interface,
// with the ioctl encoding of x86 and ARM.

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/stpd/stpd/internal/core/event"
	"github.com/stpd/stpd/internal/core/frames"
)

const (
	devicePath = "/dev/dahdi/channel"
	// controlPath answers for any channel, where a channel's descriptor answers only for its own.
	controlPath = "/dev/dahdi/ctl"
)

const (
	ioctlSpecify    = 0x4004DA26
	ioctlGetParams  = 0xC088DA05
	ioctlSetBufInfo = 0x4018DA1B
	ioctlGetEvent   = 0x8004DA08
	ioctlHDLCRate   = 0x4004DA65
	ioctlSpanStatus = 0xC13ADA0A
	// ioctlBufferEvents turns on or off the events for the host's underruns and overruns.
	ioctlBufferEvents = 0x4004DA69

	paramsLen, paramsSpan, paramsSignalling, paramsAlarms = 136, 4, 12, 132
	spanStatusLen, spanStatusAlarms                       = 314, 64

	policyImmediate = 0
	defaultBuffers  = 8
	mostBuffers     = 32

	// errEventPending is the error of every read and write until the channel's events are collected.
	errEventPending = syscall.Errno(500)
)

// Signalling types.
const (
	unconfigured = 0
	clearChannel = 0x80
	rawHDLC      = 0x180
	softwareHDLC = 0x380
	hardwareHDLC = 0x80080
	repeatingFCS = 0x100380
)

// unusableTypes names the signalling types that a link cannot use.
var unusableTypes = map[uint32]string{unconfigured: "not configured", rawHDLC: "rawhdlc", repeatingFCS: "mtp2"}

// Events.
const (
	noEvent           = 0
	eventAlarm        = 4
	eventAlarmCleared = 5
	eventAbort        = 6
	eventTooLong      = 7 // DAHDI's "HDLC overrun"
	eventBadFCS       = 8
	eventRemoved      = 20
	eventOverrun      = 29
	eventUnderrun     = 30
)

// alarmNames names the span's alarms, in the order of their bits.
var alarmNames = [...]string{
	"recovering", "loopback", "yellow (the far end cannot hear us)", "red (no signal or no framing)",
	"blue (a fault further up the line)", "not open",
}

// device is an open DAHDI descriptor, on which only wait blocks.
type device interface {
	ioctl(request uint32, argument []byte) error
	read(buffer []byte) (int, error)
	write(data []byte) (int, error)
	// wait returns on input, an event or, if asked, room to write.
	wait(forRoom bool, limit time.Duration) error
	close()
}

// channel is one spell of use of a DAHDI channel.
type channel struct {
	*Driver
	device device
	open   func(path string) (device, error)
	// signalling is the type that the channel was set up for, and had at checkedAt.
	signalling uint32
	checkedAt  time.Time
	// framed is set if the card or its driver does the HDLC framing.
	framed bool
	alarms uint32
	// heardAt is when something last arrived, or an alarm explained why not.
	heardAt time.Time
	// gauge is set if the width of a clear channel has to be judged by its pace.
	gauge *gauge

	buffer   []byte
	arrivals frames.Batch
	// Of the outgoing batch, written items have been taken by the device.
	outgoing frames.Batch
	written  int
	line     pacer
}

// runDAHDI opens the channel and runs it, until it fails or the driver is closed.
func (d *Driver) runDAHDI(open func(path string) (device, error)) event.Reason {
	dev, err := open(devicePath)
	if err != nil {
		return trouble(event.NoChannel, devicePath, err)
	}
	defer dev.close()
	c := &channel{Driver: d, device: dev, open: open, heardAt: time.Now()}
	if why := c.claim(); why.Cause != event.NoCause {
		return why
	}
	// The setting would outlast the descriptor, and surprise the channel's next user.
	defer func() { _ = c.set(ioctlBufferEvents, 0) }()
	for err = c.setUp(); err == nil && d.ctx.Err() == nil; {
		if why := c.recheck(); why.Cause != event.NoCause {
			return why
		}
		err = c.exchange()
	}
	if err != nil {
		return trouble(event.NoChannel, c.name(), err)
	}
	return event.Reason{}
}

func (c *channel) name() string { return fmt.Sprintf("channel %d", c.config.Channel) }

// set makes an ioctl whose argument is a run of ints.
func (c *channel) set(request uint32, values ...int) error {
	var argument []byte
	for _, v := range values {
		argument = binary.NativeEndian.AppendUint32(argument, uint32(v))
	}
	return c.device.ioctl(request, argument)
}

// param reads one field of the channel's parameters.
func (c *channel) param(offset int) (uint32, error) {
	var params [paramsLen]byte // channel 0 stands for the descriptor's own
	err := c.device.ioctl(ioctlGetParams, params[:])
	return binary.NativeEndian.Uint32(params[offset:]), err
}

// claim takes the channel, and finds out whether DAHDI or the link is to do the framing.
func (c *channel) claim() event.Reason {
	switch err := c.set(ioctlSpecify, c.config.Channel); {
	case errors.Is(err, syscall.EBUSY):
		return event.Reason{Cause: event.ChannelBusy, Detail: c.name() + " is open elsewhere, or bonded to another"}
	case errors.Is(err, syscall.EINVAL):
		return event.Reason{Cause: event.NoChannel, Detail: c.name() + " does not exist"}
	case errors.Is(err, syscall.ENXIO):
		return event.Reason{Cause: event.NoChannel, Detail: c.name() + " is not configured"}
	case err != nil:
		return trouble(event.NoChannel, c.name(), err)
	}
	signalling, err := c.param(paramsSignalling)
	if err != nil {
		return trouble(event.NoChannel, c.name(), err)
	}
	c.signalling, c.checkedAt = signalling, time.Now()
	c.framed = signalling == softwareHDLC || signalling == hardwareHDLC
	if !c.framed && signalling != clearChannel {
		// The mtp2 type hides the repeated units that Q.703 counts on.
		name := cmp.Or(unusableTypes[signalling], fmt.Sprintf("of type %#x", signalling))
		return event.Reason{Cause: event.WrongSignalling,
			Detail: fmt.Sprintf("%s is %s, and must be clear, dchan or hardhdlc", c.name(), name)}
	}
	return c.checkRate()
}

// recheck looks for the changes that raise no event: that of an alarm's colour, and what dahdi_cfg
// does to an open channel. One whose type or width has changed is given up, to be claimed afresh.
func (c *channel) recheck() event.Reason {
	if time.Since(c.checkedAt) < silence {
		return event.Reason{}
	}
	c.checkedAt = time.Now()
	if c.gauge != nil {
		c.gauge.judge(c.checkedAt, c.config.Rate)
	}
	signalling, err := c.param(paramsSignalling)
	if err == nil {
		err = c.readAlarms()
	}
	if err != nil {
		return trouble(event.NoChannel, c.name(), err)
	}
	if signalling != c.signalling {
		return event.Reason{Cause: event.WrongSignalling, Detail: c.name() + " was given another type while in use"}
	}
	return c.checkRate()
}

// readAlarms finds the channel's alarms. A channel keeps the colour with which an alarm began, so the
// present one is asked of its span.
func (c *channel) readAlarms() (err error) {
	if c.alarms, err = c.param(paramsAlarms); err != nil || c.alarms == 0 {
		return err
	}
	var status [spanStatusLen]byte // span 0 stands for the descriptor's own
	err = c.device.ioctl(ioctlSpanStatus, status[:])
	c.alarms = cmp.Or(binary.NativeEndian.Uint32(status[spanStatusAlarms:]), c.alarms)
	return err
}

// setUp sizes the buffers, whose number holds for both directions. A clear
// channel has few, and the card paces the writer. A frame takes a buffer
// however short it is, so there reception needs them all, and it is the pacer
// that keeps the transmit queue short.
func (c *channel) setUp() error {
	count, size := cmp.Or(c.config.Buffers, defaultBuffers), chunkOctets(c.config.Rate)
	if c.framed {
		count, size = mostBuffers, frameBuffer
	}
	c.buffer = make([]byte, size)
	if err := c.set(ioctlSetBufInfo, policyImmediate, policyImmediate, count, size, 0, 0); err != nil {
		return fmt.Errorf("setting %d buffers of %d octets: %w", count, size, err)
	}
	if c.framed {
		kbits := 8 * c.config.Rate.BitsPerOctet() // of each timeslot
		if err := c.set(ioctlHDLCRate, kbits); err != nil {
			return fmt.Errorf("setting %d kbit/s: %w", kbits, err)
		}
	}
	if err := c.set(ioctlBufferEvents, 1); err != nil {
		return fmt.Errorf("asking for buffer events: %w", err)
	}
	return c.readAlarms()
}

// exchange moves what is due in each direction, and waits for more.
func (c *channel) exchange() error {
	err := c.readAll()
	if err == nil {
		err = c.writeDue()
	}
	if errors.Is(err, errEventPending) {
		return c.collectEvents()
	} else if err != nil {
		return err
	}
	return c.device.wait(c.written < c.outgoing.Len() || !c.framed, chunk)
}

// condition says why the line is down, for an alarm, for silence or for its pace, or returns the zero Reason.
func (c *channel) condition() event.Reason {
	if c.alarms == 0 {
		if time.Since(c.heardAt) > silence {
			return event.Reason{Cause: event.NoSignal, Detail: c.name()}
		}
		if c.gauge != nil && c.gauge.fault != "" {
			return event.Reason{Cause: event.WrongRate, Detail: c.name() + " " + c.gauge.fault}
		}
		return event.Reason{}
	}
	var names []string
	for i, name := range alarmNames {
		if c.alarms>>i&1 == 1 {
			names = append(names, name)
		}
	}
	return event.Reason{Cause: event.LineAlarm,
		Detail: c.name() + ": " + cmp.Or(strings.Join(names, ", "), fmt.Sprintf("alarm %#x", c.alarms))}
}

// readAll hands the link what has arrived, and reports the line's condition.
func (c *channel) readAll() (err error) {
	c.arrivals.Reset()
	for c.arrivals.Len() < mostBuffers {
		var n int
		if n, err = c.device.read(c.buffer); err != nil {
			break
		}
		c.arrivals.Bytes = append(c.arrivals.Bytes, c.buffer[:n]...)
		c.arrivals.End(0)
	}
	if c.gauge != nil {
		c.gauge.octets += len(c.arrivals.Bytes)
	}
	if c.arrivals.Len() > 0 || c.alarms != 0 {
		c.heardAt = time.Now()
	}
	if c.arrivals.Len() > 0 || !errors.Is(err, errEventPending) { // an event hides what is waiting
		c.report(c.condition())
	}
	if c.signalling == hardwareHDLC && c.arrivals.Len() == mostBuffers {
		c.locked(c.handler.Overrun) // DAHDI drops a card's frames without an event once it is full
	}
	if c.arrivals.Len() > 0 {
		c.locked(func() {
			for _, data := range c.arrivals.All() {
				c.receive(data, c.framed)
			}
		})
	}
	return unlessWouldBlock(err)
}

// writeDue writes what the device has room for. It asks the link for more only when the device has
// taken all before.
func (c *channel) writeDue() error {
	if now := time.Now(); c.written == c.outgoing.Len() && c.line.freeAt.Sub(now) <= lead-chunk {
		c.outgoing.Reset()
		c.written = 0
		c.locked(func() {
			if c.framed {
				c.line.fill(now, func() time.Duration { return c.addFrame(&c.outgoing) })
			} else {
				c.addChunk(&c.outgoing)
			}
		})
	}
	i := 0
	for _, data := range c.outgoing.All() {
		i++
		if i > c.written {
			if _, err := c.device.write(data); err != nil {
				return unlessWouldBlock(err)
			}
			c.written++
		}
	}
	return nil
}

func unlessWouldBlock(err error) error {
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR) {
		return nil
	}
	return err
}

var errRemoved = errors.New("its device was removed")

// collectEvents acts on the channel's pending events: alarms, bad frames, the host's lateness and the
// device's removal.
func (c *channel) collectEvents() error {
	var code [4]byte
	for {
		err := c.device.ioctl(ioctlGetEvent, code[:])
		if err != nil {
			return err
		}
		switch binary.NativeEndian.Uint32(code[:]) {
		case noEvent:
			return nil
		case eventAlarm, eventAlarmCleared:
			if err := c.readAlarms(); err != nil {
				return err
			}
			c.report(c.condition())
		case eventAbort, eventTooLong, eventBadFCS:
			c.locked(c.handler.ReceiveBadFrame)
		case eventOverrun:
			if c.gauge != nil {
				c.gauge.overrun = true
			}
			c.locked(c.handler.Overrun)
		case eventUnderrun:
			c.locked(c.handler.Underrun)
		case eventRemoved:
			return errRemoved
		}
	}
}
