package lockout_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"permsync/internal/base/lockout"
	"permsync/testenv/expect"
)

func TestARefusedPasswordRestsForAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var brake lockout.Brake
		try := func(password string) error {
			_, err := brake.Password(func() (string, error) { return password, nil })
			return err
		}
		expect.Error(t, "at first", try("old"), "")
		brake.Refused("old", errors.New("refused"))
		time.Sleep(59 * time.Minute)
		expect.Error(t, "the same password", try("old"), "refused")
		expect.Error(t, "a new password", try("new"), "")
		time.Sleep(time.Minute)
		expect.Error(t, "after the hour", try("old"), "")
	})
}
