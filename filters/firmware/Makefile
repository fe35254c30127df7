# Needs gcc-arm-none-eabi. For another rate: make -B FS_HZ=1000
FS_HZ = 500
OUT = highpass.elf
SOURCES = main.c ../c/highpass_fixed.c

$(OUT): $(SOURCES) ../c/highpass_fixed.h mps2-an386.ld
	arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -O2 -Wall -Wextra -ffreestanding -nostdlib \
		-DFS_HZ=$(FS_HZ) -I../c -T mps2-an386.ld $(SOURCES) -lgcc -o "$@"
