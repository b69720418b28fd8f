/* The MPS2 AN385 board has far more RAM. The firmware is given, and touches, only this much. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 4M
  RAM   : ORIGIN = 0x20000000, LENGTH = 64K
}
