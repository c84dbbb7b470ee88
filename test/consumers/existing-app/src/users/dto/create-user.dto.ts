import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsBoolean, IsEmail, IsEnum, IsNotEmpty, IsString, MinLength, ValidateIf } from 'class-validator';
import { Role } from '../user.entity';

/** As `@IsOptional`, but `null` is still validated. */
const MayBeLeftOut = () => ValidateIf((_dto, value) => value !== undefined);

export class CreateUserDto {
  @ApiProperty()
  @Transform(({ value }) => (typeof value === 'string' ? value.toLowerCase() : value))
  @IsEmail()
  email!: string;

  @ApiProperty()
  @MinLength(8)
  password!: string;

  @ApiProperty()
  @IsString()
  @IsNotEmpty()
  name!: string;

  @ApiPropertyOptional({ enum: Role })
  @MayBeLeftOut()
  @IsEnum(Role)
  role?: Role;

  @ApiPropertyOptional()
  @MayBeLeftOut()
  @IsBoolean()
  active?: boolean;
}
