package access

// IMSIs and MSISDNs are personal data. As any long title may be one, all of those are masked where they are.

import (
	"context"
	"log/slog"
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

var (
	// A number of up to eight digits names a network or a range, and nobody.
	longNumber = regexp.MustCompile(`(?i)(^|[=,.+"' ])[0-9a-f]{9,}`)
	// personal is a parameter that may have identities, as MML and the log write it.
	personal = regexp.MustCompile(`(?i)\b(imsi|msisdn|digits|dn|title|gta|cdgta|cggta)=[^:;\s]+`)
	// personalFields have them in the API.
	personalFields = map[protoreflect.Name]bool{"imsi": true, "msisdn": true, "digits": true, "called_digits": true, "calling_digits": true}
)

// maskNumbers leaves of each the first five digits, which are about those of its network.
func maskNumbers(text string) string {
	return longNumber.ReplaceAllStringFunc(text, func(number string) string {
		kept := 5 + len(number) - len(strings.TrimLeft(number, `=,.+"' `))
		return number[:kept] + strings.Repeat("x", len(number)-kept)
	})
}

// Mask hides the identities in a text.
func Mask(text string) string {
	if !strings.Contains(text, "=") {
		return text
	}
	return personal.ReplaceAllStringFunc(text, maskNumbers)
}

// Masked returns an answer as a viewer may have it, which is a copy if that differs.
func Masked(m proto.Message) proto.Message {
	if mask(m.ProtoReflect(), false) {
		m = proto.Clone(m)
		mask(m.ProtoReflect(), true)
	}
	return m
}

// mask reports whether a message has anything to hide, and hides it if told to.
func mask(m protoreflect.Message, hide bool) (found bool) {
	visit := func(field protoreflect.FieldDescriptor, value protoreflect.Value, set func(protoreflect.Value)) {
		var was, now string
		switch field.Kind() {
		case protoreflect.MessageKind:
			found = mask(value.Message(), hide) || found
			return
		case protoreflect.StringKind:
			was = value.String()
		case protoreflect.BytesKind:
			was = string(value.Bytes())
		}
		if now = Mask(was); personalFields[field.Name()] {
			now = maskNumbers(was)
		}
		if found = found || now != was; hide && now != was && field.Kind() == protoreflect.BytesKind {
			set(protoreflect.ValueOfBytes([]byte(now)))
		} else if hide && now != was {
			set(protoreflect.ValueOfString(now))
		}
	}
	for field, value := range m.Range {
		switch {
		case field.IsMap():
			for key, entry := range value.Map().Range {
				visit(field.MapValue(), entry, func(v protoreflect.Value) { value.Map().Set(key, v) })
			}
		case field.IsList():
			for i := range value.List().Len() {
				visit(field, value.List().Get(i), func(v protoreflect.Value) { value.List().Set(i, v) })
			}
		default:
			visit(field, value, func(v protoreflect.Value) { m.Set(field, v) })
		}
	}
	return found
}

// MaskingLog masks the texts of what it passes on.
type MaskingLog struct{ slog.Handler }

// Handle passes on a record.
func (l MaskingLog) Handle(ctx context.Context, r slog.Record) error {
	masked := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	for a := range r.Attrs {
		if a.Value.Kind() == slog.KindString {
			a.Value = slog.StringValue(Mask(a.Value.String()))
		}
		masked.AddAttrs(a)
	}
	return l.Handler.Handle(ctx, masked)
}

// WithAttrs returns a log that masks too.
func (l MaskingLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return MaskingLog{l.Handler.WithAttrs(attrs)}
}

// WithGroup returns a log that masks too.
func (l MaskingLog) WithGroup(name string) slog.Handler { return MaskingLog{l.Handler.WithGroup(name)} }
