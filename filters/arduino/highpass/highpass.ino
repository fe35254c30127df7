// Reads an ECG amplifier on A0, removes the baseline wander, and prints the result in mV.
#include <TimerOne.h>

const float FS_HZ = 500, CUTOFF_HZ = 0.05, MV_PER_COUNT = 0.0049;

float gain;
volatile bool due;

void setup() {
  Serial.begin(115200);
  gain = 1 / (1 + tan(PI * CUTOFF_HZ / FS_HZ));
  Timer1.initialize(1e6 / FS_HZ);
  Timer1.attachInterrupt([] { due = true; });
}

void loop() {
  if (due) {
    due = false;
    Serial.println(highpass(MV_PER_COUNT * analogRead(A0)), 3);
  }
}

// First order: one sample a call, in mV.
float highpass(float sample) {
  static float input, output;
  output = gain * (sample - input) + (2 * gain - 1) * output;
  input = sample;
  return output;
}
