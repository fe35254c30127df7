<?xml version="1.0" encoding="utf-8"?>
<testsuites name="isoline" tests="66" failures="4" errors="5" skipped="5">
  <testsuite name="rc at 100 Hz, iec60601-2-25" tests="16" failures="1" errors="0" skipped="5">
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="pulse-offset">
      <failure message="impulse.offset (positive): got 101 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 100 (pass)." />
      <system-out>fail: impulse.offset (positive): got 101 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 100 (pass).
fail: impulse.offset (negative): got 101 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 100 (pass).</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="pulse-slope-st">
      <system-out>pass: impulse.slope_st (positive): got 34.79 ± 0.018 µV/s, wanted ≤ 300 µV/s.
pass: impulse.slope_st (negative): got 34.79 ± 0.018 µV/s, wanted ≤ 300 µV/s.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="pulse-slope-elsewhere">
      <system-out>pass: impulse.slope_elsewhere (positive): got 32.69 ± 0.018 µV/s, wanted ≤ 300 µV/s.
pass: impulse.slope_elsewhere (negative): got 32.69 ± 0.018 µV/s, wanted ≤ 300 µV/s.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="band-a">
      <system-out>pass: response.gain (0.67 Hz): got 0.9967, wanted 0.9 to 1.1.
pass: response.gain (1 Hz): got 0.9985, wanted 0.9 to 1.1.
pass: response.gain (2 Hz): got 0.9996, wanted 0.9 to 1.1.
pass: response.gain (5 Hz): got 1, wanted 0.9 to 1.1.
pass: response.gain (10 Hz): got 1, wanted 0.9 to 1.1.
pass: response.gain (20 Hz): got 1, wanted 0.9 to 1.1.
pass: response.gain (40 Hz): got 1, wanted 0.9 to 1.1.
pass: response.gain (found by search): got 0.9968, wanted 0.9 to 1.1. At 0.68 Hz.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="band-b">
      <system-out>pass: response.gain (40 Hz): got 1, wanted 0.7 to 1.1.
not-applicable: response.gain (50 Hz): 50 Hz is not below half the sampling rate.
not-applicable: response.gain (60 Hz): 60 Hz is not below half the sampling rate.
not-applicable: response.gain (100 Hz): 100 Hz is not below half the sampling rate.
pass: response.gain (found by search): got 1, wanted 0.7 to 1.1. At 48 Hz.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="band-c">
      <skipped message="Not applicable: response.gain (100 Hz): 100 Hz is not below half the sampling rate." />
      <system-out>not-applicable: response.gain (100 Hz): 100 Hz is not below half the sampling rate.
not-applicable: response.gain (150 Hz): 150 Hz is not below half the sampling rate.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="band-d">
      <skipped message="Not applicable: response.gain (150 Hz): 150 Hz is not below half the sampling rate." />
      <system-out>not-applicable: response.gain (150 Hz): 150 Hz is not below half the sampling rate.
not-applicable: response.gain (200 Hz): 200 Hz is not below half the sampling rate.
not-applicable: response.gain (300 Hz): 300 Hz is not below half the sampling rate.
not-applicable: response.gain (400 Hz): 400 Hz is not below half the sampling rate.
not-applicable: response.gain (500 Hz): 500 Hz is not below half the sampling rate.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="triangle">
      <skipped message="Not applicable: response.triangle: A 20 ms triangle is under four samples wide." />
      <system-out>not-applicable: response.triangle: A 20 ms triangle is under four samples wide.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="dynamic-range">
      <system-out>pass: response.on_offset (on -300 mV): got 1, wanted 0.95 to 1.05.
pass: response.on_offset (on +0 mV): got 1, wanted 0.95 to 1.05.
pass: response.on_offset (on +300 mV): got 1, wanted 0.95 to 1.05.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sampling-rate">
      <skipped message="FAIL, waived (A low rate keeps this folder small.): format.sampling_rate: got 100 Hz, wanted ≥ 500 Hz." />
      <system-out>fail: format.sampling_rate: got 100 Hz, wanted ≥ 500 Hz.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="resolution">
      <skipped message="Not applicable: format.lsb: The output is in floating point, so it has no step." />
      <system-out>not-applicable: format.lsb: The output is in floating point, so it has no step.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sanity-polarity">
      <system-out>pass: sanity.polarity: got 1, wanted ≥ 1.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sanity-gain">
      <system-out>pass: sanity.gain (10 Hz): got 1, wanted 0.8 to 1.2.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sanity-dc">
      <system-out>pass: sanity.dc (5 mV): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, switched on): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, held): got 0 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sanity-return">
      <system-out>pass: sanity.return (positive): got 0 µV, wanted ≤ 10 µV.
pass: sanity.return (negative): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, iec60601-2-25" name="sanity-repeatable">
      <system-out>pass: sanity.repeatable (second run): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
  </testsuite>
  <testsuite name="rc at 100 Hz, robustness" tests="14" failures="0" errors="0" skipped="0">
    <testcase classname="rc at 100 Hz, robustness" name="step-recovery">
      <system-out>pass: robustness.step_recovery (+300 mV): got 23.17 s, wanted ≤ 30 s.
pass: robustness.step_recovery (-300 mV): got 23.17 s, wanted ≤ 30 s.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="step-residue">
      <system-out>pass: robustness.step_residue (+300 mV): got 0.0003 ± 0.036 µV, wanted ≤ 25 µV.
pass: robustness.step_residue (-300 mV): got 0.0003 ± 0.036 µV, wanted ≤ 25 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="overload">
      <system-out>pass: robustness.overload_recovery (+300 mV): got 19.61 s, wanted ≤ 30 s.
pass: robustness.overload_recovery (-300 mV): got 19.61 s, wanted ≤ 30 s.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="offset-sweep">
      <system-out>pass: robustness.offset_sweep (+300 mV): got 0.9995, wanted 0.95 to 1.05. At +300 mV.
pass: robustness.offset_sweep (-300 mV): got 1.001, wanted 0.95 to 1.05. At -300 mV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="limit-cycle">
      <system-out>pass: robustness.limit_cycle (at 0 mV): got 0 µV, wanted ≤ 10 µV.
pass: robustness.limit_cycle (at 300 mV): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="dead-band">
      <system-out>pass: robustness.dead_band (at 0 mV): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="start-up">
      <system-out>info: robustness.startup (+300 mV): got 23.17 s, wanted no limit.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="block-size">
      <system-out>pass: robustness.block_size (blocks of 25): got 0 µV, wanted ≤ 0.01 µV.
pass: robustness.block_size (blocks of 64): got 0 µV, wanted ≤ 0.01 µV.
pass: robustness.block_size (blocks of 500): got 0 µV, wanted ≤ 0.01 µV.
pass: robustness.block_size (uneven blocks from 1 up): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="reset">
      <system-out>pass: robustness.reset (after a reset): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="sanity-polarity">
      <system-out>pass: sanity.polarity: got 1, wanted ≥ 1.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="sanity-gain">
      <system-out>pass: sanity.gain (10 Hz): got 1, wanted 0.8 to 1.2.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="sanity-dc">
      <system-out>pass: sanity.dc (5 mV): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, switched on): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, held): got 0 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="sanity-return">
      <system-out>pass: sanity.return (positive): got 0 µV, wanted ≤ 10 µV.
pass: sanity.return (negative): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, robustness" name="sanity-repeatable">
      <system-out>pass: sanity.repeatable (second run): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
  </testsuite>
  <testsuite name="rc at 100 Hz, calibration-ecg" tests="8" failures="0" errors="0" skipped="0">
    <testcase classname="rc at 100 Hz, calibration-ecg" name="amplitude">
      <system-out>pass: calibration.amplitude (RS 100 ms 0.5 mV 60 bpm): got 0.5364 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 1 mV 60 bpm): got 0.5724 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 1.5 mV 60 bpm): got 0.5844 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 2 mV 60 bpm): got 0.5904 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 3 mV 60 bpm): got 0.5964 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 5 mV 60 bpm): got 0.6012 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 2 mV 120 bpm): got 0.5911 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 36 ms 2 mV 60 bpm): got 0.149 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm): got 0.5171 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 0.4994 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 0.5348 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm): got 0.5343 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 0.552 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 0.5167 %, wanted ≤ 5 %.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="st-level">
      <system-out>pass: calibration.st_error (RS 100 ms 0.5 mV 60 bpm): got 1.631 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 1 mV 60 bpm): got 2.463 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 1.5 mV 60 bpm): got 3.296 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 2 mV 60 bpm): got 4.128 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 3 mV 60 bpm): got 5.793 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 5 mV 60 bpm): got 9.122 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 2 mV 120 bpm): got 4.1 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 36 ms 2 mV 60 bpm): got 5.715 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm): got 17.69 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 19.99 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 16.02 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm): got 18.46 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 16.79 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 21.26 µV, wanted ≤ 25 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="ringing">
      <system-out>pass: calibration.ringing (RS 100 ms 0.5 mV 60 bpm): got 0.2802 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 1 mV 60 bpm): got 0.4154 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 1.5 mV 60 bpm): got 0.5507 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 2 mV 60 bpm): got 0.6859 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 3 mV 60 bpm): got 0.9564 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 5 mV 60 bpm): got 1.497 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 2 mV 120 bpm): got 0.6807 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 36 ms 2 mV 60 bpm): got 0.7702 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm): got 1.714 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 0.7842 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 3.795 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm): got 1.42 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 3.501 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 0.6616 µV, wanted ≤ 25 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="sanity-polarity">
      <system-out>pass: sanity.polarity: got 1, wanted ≥ 1.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="sanity-gain">
      <system-out>pass: sanity.gain (10 Hz): got 1, wanted 0.8 to 1.2.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="sanity-dc">
      <system-out>pass: sanity.dc (5 mV): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, switched on): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, held): got 0 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="sanity-return">
      <system-out>pass: sanity.return (positive): got 0 µV, wanted ≤ 10 µV.
pass: sanity.return (negative): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rc at 100 Hz, calibration-ecg" name="sanity-repeatable">
      <system-out>pass: sanity.repeatable (second run): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
  </testsuite>
  <testsuite name="st-mode at 100 Hz, iec60601-2-47" tests="11" failures="3" errors="0" skipped="0">
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="pulse-offset">
      <failure message="impulse.offset (positive): got 123 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 93.3 (pass)." />
      <system-out>fail: impulse.offset (positive): got 123 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 93.3 (pass).
fail: impulse.offset (negative): got 123 µV, wanted ≤ 100 µV. The verdict depends on the guard interval: with 50 ms instead of 20 ms the figure is 93.3 (pass).</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="pulse-slope-st">
      <failure message="impulse.slope_st (positive): got 8430 µV/s, wanted ≤ 300 µV/s." />
      <system-out>fail: impulse.slope_st (positive): got 8430 µV/s, wanted ≤ 300 µV/s.
fail: impulse.slope_st (negative): got 8430 µV/s, wanted ≤ 300 µV/s.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="pulse-slope-elsewhere">
      <system-out>pass: impulse.slope_elsewhere (positive): got 27.21 ± 0.02 µV/s, wanted ≤ 300 µV/s.
pass: impulse.slope_elsewhere (negative): got 27.21 ± 0.02 µV/s, wanted ≤ 300 µV/s.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="pulse-overshoot">
      <failure message="impulse.overshoot (positive): got 12.43 %, wanted ≤ 10 %." />
      <system-out>fail: impulse.overshoot (positive): got 12.43 %, wanted ≤ 10 %.
fail: impulse.overshoot (negative): got 12.43 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="tones">
      <system-out>pass: response.gain (0.67 Hz): got 0.9974, wanted 0.7 to 1.4.
pass: response.gain (1 Hz): got 0.9989, wanted 0.7 to 1.4.
pass: response.gain (2 Hz): got 0.9998, wanted 0.7 to 1.4.
pass: response.gain (5 Hz): got 1, wanted 0.7 to 1.4.
pass: response.gain (10 Hz): got 0.9986, wanted 0.7 to 1.4.
pass: response.gain (20 Hz): got 0.9634, wanted 0.7 to 1.4.
info: response.gain (40 Hz): got 0.1961, wanted 0.7 to 1.4. Not met, and not needed: route 'c' meets the clause.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="triangle">
      <system-out>pass: response.triangle (40 ms): got 0.9783, wanted 0.6 to 1.1.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="sanity-polarity">
      <system-out>pass: sanity.polarity: got 1, wanted ≥ 1.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="sanity-gain">
      <system-out>pass: sanity.gain (10 Hz): got 0.9984, wanted 0.8 to 1.2.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="sanity-dc">
      <system-out>pass: sanity.dc (5 mV): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, switched on): got 0 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, held): got 0 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="sanity-return">
      <system-out>pass: sanity.return (positive): got 0 µV, wanted ≤ 10 µV.
pass: sanity.return (negative): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="st-mode at 100 Hz, iec60601-2-47" name="sanity-repeatable">
      <system-out>pass: sanity.repeatable (second run): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
  </testsuite>
  <testsuite name="rounded at 100 Hz, iec60601-2-51" tests="9" failures="0" errors="0" skipped="0">
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="pulse-offset">
      <system-out>pass: impulse.offset (positive): got 90 ± 5 µV, wanted ≤ 100 µV.
pass: impulse.offset (negative): got 90 ± 5 µV, wanted ≤ 100 µV.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="pulse-slope-st">
      <system-out>pass: impulse.slope_st (positive): got 50 ± 29 µV/s, wanted ≤ 250 µV/s. Mean of 80 dithered runs.
pass: impulse.slope_st (negative): got 50 ± 29 µV/s, wanted ≤ 250 µV/s. Mean of 80 dithered runs.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="pulse-slope-elsewhere">
      <system-out>pass: impulse.slope_elsewhere (positive): got 31.84 ± 11 µV/s, wanted ≤ 100 µV/s. Mean of 1280 dithered runs.
pass: impulse.slope_elsewhere (negative): got 31.84 ± 11 µV/s, wanted ≤ 100 µV/s. Mean of 1280 dithered runs.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="band-a">
      <system-out>pass: response.gain (0.67 Hz): got 0.9961 ± 0.0065, wanted 0.9 to 1.1.
pass: response.gain (1 Hz): got 0.9979 ± 0.0064, wanted 0.9 to 1.1.
pass: response.gain (2 Hz): got 0.9986 ± 0.0064, wanted 0.9 to 1.1.
pass: response.gain (5 Hz): got 1 ± 0.0064, wanted 0.9 to 1.1.
pass: response.gain (10 Hz): got 1 ± 0.0065, wanted 0.9 to 1.1.
pass: response.gain (20 Hz): got 0.9981 ± 0.0065, wanted 0.9 to 1.1.
pass: response.gain (40 Hz): got 0.9981 ± 0.0065, wanted 0.9 to 1.1.
pass: response.gain (found by search): got 0.9988 ± 0.0064, wanted 0.9 to 1.1. At 39.2 Hz.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="sanity-polarity">
      <system-out>pass: sanity.polarity: got 1, wanted ≥ 1.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="sanity-gain">
      <system-out>pass: sanity.gain (10 Hz): got 1.001 ± 0.0032, wanted 0.8 to 1.2.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="sanity-dc">
      <system-out>pass: sanity.dc (5 mV): got 0 ± 0.1 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, switched on): got 0 ± 0.1 %, wanted ≤ 10 %.
pass: sanity.dc (5 mV, held): got 0 ± 0.1 %, wanted ≤ 10 %.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="sanity-return">
      <system-out>pass: sanity.return (positive): got 0 µV, wanted ≤ 10 µV.
pass: sanity.return (negative): got 0 µV, wanted ≤ 10 µV.</system-out>
    </testcase>
    <testcase classname="rounded at 100 Hz, iec60601-2-51" name="sanity-repeatable">
      <system-out>pass: sanity.repeatable (second run): got 0 µV, wanted ≤ 0.01 µV.</system-out>
    </testcase>
  </testsuite>
  <testsuite name="spline at 100 Hz, calibration-ecg" tests="8" failures="0" errors="5" skipped="0">
    <testcase classname="spline at 100 Hz, calibration-ecg" name="amplitude">
      <system-out>pass: calibration.amplitude (RS 100 ms 0.5 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 1 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 1.5 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 2 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 3 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 5 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 100 ms 2 mV 120 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (RS 36 ms 2 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 %, wanted ≤ 5 %.
pass: calibration.amplitude (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 %, wanted ≤ 5 %.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="st-level">
      <system-out>pass: calibration.st_error (RS 100 ms 0.5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 1 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 1.5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 3 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 100 ms 2 mV 120 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (RS 36 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.st_error (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 µV, wanted ≤ 25 µV.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="ringing">
      <system-out>pass: calibration.ringing (RS 100 ms 0.5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 1 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 1.5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 3 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 5 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 100 ms 2 mV 120 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (RS 36 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (R 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm ST +0.2 mV): got 0 µV, wanted ≤ 25 µV.
pass: calibration.ringing (QS 56 ms 2 mV 60 bpm ST -0.2 mV): got 0 µV, wanted ≤ 25 µV.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="sanity-polarity">
      <error message="INCOMPLETE: sanity.polarity: This filter works on heartbeats, and the stimulus has none." />
      <system-out>incomplete: sanity.polarity: This filter works on heartbeats, and the stimulus has none.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="sanity-gain">
      <error message="INCOMPLETE: sanity.gain: This filter works on heartbeats, and the stimulus has none." />
      <system-out>incomplete: sanity.gain: This filter works on heartbeats, and the stimulus has none.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="sanity-dc">
      <error message="INCOMPLETE: sanity.dc (5 mV): This filter works on heartbeats, and the stimulus has none." />
      <system-out>incomplete: sanity.dc (5 mV): This filter works on heartbeats, and the stimulus has none.
incomplete: sanity.dc (5 mV, switched on): This filter works on heartbeats, and the stimulus has none.
incomplete: sanity.dc (5 mV, held): This filter works on heartbeats, and the stimulus has none.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="sanity-return">
      <error message="INCOMPLETE: sanity.return (positive): This filter works on heartbeats, and the stimulus has none." />
      <system-out>incomplete: sanity.return (positive): This filter works on heartbeats, and the stimulus has none.
incomplete: sanity.return (negative): This filter works on heartbeats, and the stimulus has none.</system-out>
    </testcase>
    <testcase classname="spline at 100 Hz, calibration-ecg" name="sanity-repeatable">
      <error message="INCOMPLETE: sanity.repeatable: This filter works on heartbeats, and the stimulus has none." />
      <system-out>incomplete: sanity.repeatable: This filter works on heartbeats, and the stimulus has none.</system-out>
    </testcase>
  </testsuite>
</testsuites>
