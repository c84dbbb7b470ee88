import { Logger } from '@nestjs/common';

export const LOGGER = new Logger('Filternaut');
